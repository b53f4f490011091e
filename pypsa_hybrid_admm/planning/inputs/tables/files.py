"""Open a user's file: the size limit, and bytes to text."""

import codecs
import re
import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from .limits import MAX_BYTES, refuse_oversize
from .remarks import remarking_logger

logger = remarking_logger(__name__)

_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_PLAIN_FORMS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys((0x200B, 0x200E, 0x200F, 0xFEFF)),
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "gb18030", "cp949", "cp950", "mac-roman", "cp850"),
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


def decode(
    path: Path, content: bytes, encoding: str | None = None, expected: str | None = None
) -> str:
    """Return the text. A legacy code page is recognised by the `expected` words, if any."""
    encoding = encoding or _unicode_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f"{path}: encoding={encoding!r} is not known. Use a name such as 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        if encoding:
            line = content.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"{path}, line {line}: the text is not {encoding}. "
                "Pass its encoding=, or save it as UTF-8."
            ) from None
        text = _decode_code_page(path, content, expected)
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise ValueError(
            f"{path} is neither text nor a workbook. Unpack it if it is an archive, "
            "or save it as CSV or Excel."
        )
    return plain_text(text)


def plain_text(text: str) -> str:
    """Drop invisible marks, compose accents, and turn full-width characters into ASCII."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN_FORMS))


def _unicode_encoding(content: bytes) -> str | None:
    if content.startswith(codecs.BOM_UTF8):
        return "utf-8"
    # Digits and separators leave at least every other byte of UTF-16 and UTF-32 zero.
    head = content[:4000]
    if head.rstrip(b"\x00").count(0) <= len(head) / 8:
        return None
    match = from_bytes(head, cp_isolation=_WIDE_ENCODINGS, threshold=1).best()
    return match.encoding if match and re.search("[0-9]", str(match)) else None


def _decode_code_page(path: Path, content: bytes, expected: str | None) -> str:
    # Digits are the same in all code pages, so only headings depend on this choice.
    # charset-normalizer has too few letters to go by: it takes "Größe" for Japanese.
    if expected and not expected.isascii():
        for code_page in _CODE_PAGES:
            if expected.casefold() in content[:20_000].decode(code_page, "replace").casefold():
                return content.decode(code_page, "replace")
    logger.warning(
        "%s is not UTF-8, so its headings are read as Windows-1252. Numbers are not affected.", path
    )
    return content.decode("cp1252", "replace")
