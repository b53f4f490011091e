"""Brings a study of an earlier format to the newest. No other code knows of formats."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

NEWEST = 2


def migrated(path: Path, document: Mapping[str, Any], faults: list[str]) -> dict[str, Any]:
    """The document without its `format`. One that names none is of the newest."""
    document = dict(document)
    version = document.pop("format", NEWEST)
    if type(version) is not int or version < 1:
        faults.append(f"format: should be 1 or {NEWEST}, with no quotes, not {version!r}.")
    elif version > NEWEST:
        raise ValueError(
            f"{path} has format = {version}, and this release reads up to {NEWEST}. "
            "Upgrade pypsa-hybrid-admm."
        )
    elif version == 1:
        # Its defaults were the paper's, and a table [operation] switched the controller on.
        document.setdefault("defaults", "paper")
        if isinstance(document.get("operation"), dict):
            document["operation"] = {"strategy": "load_following"} | document["operation"]
    return document
