"""The one place where a user's bytes become text."""

import unicodedata
from pathlib import Path

import chardet

_UNICODE = (
    *("utf-8", "utf-8-sig"),
    *("utf-16", "utf-16-le", "utf-16-be"),
    *("utf-32", "utf-32-le", "utf-32-be"),
)


class NotTextError(ValueError):
    """A file holds something other than text."""


def decode(
    path: Path, content: bytes, encoding: str | None = None, code_page: str = "cp1252"
) -> str:
    """Return the text of the file at `path`: in `encoding`, or else in Unicode or `code_page`.

    A table has too few letters to tell code pages apart: given all of them to choose from,
    chardet takes "Köln" for Thai.
    """
    # Old programs end a text with Ctrl-Z, which chardet takes for binary.
    name = (
        encoding
        or chardet.detect(
            content.replace(b"\x1a", b" "),
            max_bytes=len(content) + 1,
            include_encodings=(*_UNICODE, code_page),
            no_match_encoding=code_page,
            compat_names=False,
        )["encoding"]
    )
    try:
        text = content.decode(name, "strict" if encoding else "replace") if name else None
    except LookupError:
        raise ValueError(
            f"{path}: encoding={encoding!r} is not known. Use a name such as 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{path}, line {line}: the text is not {encoding}. "
            "Pass its encoding=, or save it as UTF-8."
        ) from None
    if text is None or "\x00" in (text := text.removeprefix("\ufeff").rstrip("\x1a")):
        raise NotTextError(
            f"{path} is not text. Unpack it if it is an archive, or save it as text in UTF-8."
        )
    # macOS may write a letter and its accent apart.
    return unicodedata.normalize("NFC", text)
