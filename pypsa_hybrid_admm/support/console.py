"""Report on the console, where the reader may leave before the work is done."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TextIO


def show(text: str, stream: TextIO | None = None) -> None:
    """Print progress, by default to stdout. A closed pipe or a full disk costs only the text."""
    with suppress(OSError):
        print(text, file=stream, flush=True)


def drop_unread() -> None:
    """For the end of a command: Python's own last flush would turn its exit code into 120."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
