"""From a study file's bytes to its tables, within limits that keep reading quick."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ...support.text import decode

MAX_BYTES = 1_000_000

MAX_KEYS = 2000
# tomllib takes time quadratic in the parts of a dotted key.
MAX_DOTS = 64


def read_toml(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise ValueError(
            f"There is no study file {path}. `pypsa-hybrid-admm new-study FOLDER` writes one."
        )
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{path} is over {MAX_BYTES:,} bytes, too large for a study file.")
    text = decode(path, path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
    too_deep = ValueError(f"{path} nests tables, lists or dotted keys deeper than any study needs.")
    if any(part.count(".") > MAX_DOTS for part in re.findall(r"(?m)^[^#=,\n]*", text)):
        raise too_deep
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        way_out = (
            "Replace its no-break spaces, which come with pasted text, by plain ones."
            if "\N{NO-BREAK SPACE}" in text
            else "Text goes in straight quotes, numbers take a decimal point, and paths take "
            "forward slashes."
        )
        raise ValueError(f"{path} is not valid TOML: {error}. {way_out}") from None
    _check_values(path, document)
    return document


def _check_values(path: Path, document: dict[str, Any]) -> None:
    keys, waiting = 0, [document]
    while waiting:
        value: Any = waiting.pop()
        if isinstance(value, dict):
            keys += len(value)
            waiting += value.values()
        elif isinstance(value, list):
            waiting += value
        elif isinstance(value, int) and value.bit_length() > 63:
            raise ValueError(f"{path} has a whole number beyond TOML's 64 bits. Write it as 1e20.")
    if keys > MAX_KEYS:
        raise ValueError(
            f"{path} has {keys:,} keys, and the limit is {MAX_KEYS:,}. Split it into several "
            "studies, and give long series as files."
        )
