"""Open a user's file: the size limit, and bytes to text."""

import unicodedata
from pathlib import Path

from ....support.text import NotTextError, decode
from .limits import MAX_BYTES, refuse_oversize

_PLAIN_FORMS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys((0x200B, 0x200E, 0x200F, 0xFEFF)),
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "cp949", "gb18030"),
)


def read_bytes(path: Path) -> bytes:
    """Return the file's content, or refuse it unread if it is beyond the size limit."""
    if not path.exists():
        raise FileNotFoundError(f"{path}: there is no such file. Check the path.")
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it.")
    refuse_oversize(path, path.stat().st_size, MAX_BYTES)
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    # A pipe has no size until it is read.
    refuse_oversize(path, len(content), MAX_BYTES)
    return content


def check_choice(path: Path, name: str, value: object, choices: tuple[object, ...]) -> None:
    """Raise if an option for reading the file is given, and is none of its choices."""
    if value is not None and value not in choices:
        raise ValueError(
            f"{path}: {name}={value!r} is not known. Pass {' or '.join(map(repr, choices))}."
        )


def refuse_sheet_of_text(path: Path, sheet: str | None) -> None:
    """Raise if a sheet is asked of a text file."""
    if sheet is not None:
        raise ValueError(f"{path} is a text file and has no sheets. Leave out sheet=.")


def text_of(path: Path, content: bytes, encoding: str | None, heading: str | None = None) -> str:
    """Return a file's plain text. The `heading` that the user asks for names their alphabet."""
    pages = (
        page
        for page in _CODE_PAGES
        if (heading or "").encode(page, "ignore").decode(page) == heading
    )
    # Loggers pad their files with zeros.
    content = content.rstrip(b"\0") if content.endswith(bytes(4)) else content
    try:
        return plain_text(decode(path, content, encoding, next(pages, _CODE_PAGES[0])))
    except NotTextError:
        raise ValueError(
            f"{path} is neither text nor a workbook. Unpack it if it is an archive, "
            "or save it as CSV or Excel."
        ) from None


def plain_text(text: str) -> str:
    """Drop invisible marks, compose accents, and turn full-width characters into ASCII."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN_FORMS))
