"""Bytes to text, in the encodings that editors save."""

import codecs
import re

from ..core.errors import Unreadable, fault
from ..core.limits import require

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
ZERO_PATTERNS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0": "utf-16-le", "0x": "utf-16-be"}
# Accented and Greek letters, dashes and mathematical signs, as UTF-8 writes them.
UTF8_CHARACTER = re.compile(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
# Western words have no four such bytes in a row; Cyrillic, Greek and East Asian ones do. Comments may.
# In Shift JIS, every other byte is one that Windows-1252 has for punctuation.
OTHER_SCRIPT = re.compile(rb"^[^#\r\n]*?([\xa1-\xff]{4}|(?:[\x81-\x9f][\x40-\xfc]){3})", re.MULTILINE)


def decode(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with "\\n" for every line ending."""
    require("file size", len(data))
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        # Read as Windows-1252, a file that is partly UTF-8 would get other letters than were typed.
        if encoding or UTF8_CHARACTER.search(data):
            raise _undecodable(data, encoding or "utf-8", error) from None
        text = _windows_1252(data)
    if "\0" in text:
        raise fault("this is not a text file: it holds zero bytes")
    # Some tools add a second mark to a file that has one, and DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def is_guessed(data: bytes) -> bool:
    """Whether `decode` takes the file for Windows-1252, which it cannot tell from every other code page."""
    return not _marked_encoding(data) and data.decode(errors="ignore").encode() != data


def _marked_encoding(data: bytes) -> str | None:
    """The encoding given away by a byte-order mark, or by the zero bytes around a first ASCII character."""
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    return ZERO_PATTERNS.get(zeros) or ZERO_PATTERNS.get(zeros[:2])


def _windows_1252(data: bytes) -> str:
    if word := OTHER_SCRIPT.search(data):
        line = data.count(b"\n", 0, word.start(1)) + 1
        raise fault(f"line {line}: this text is in an unknown code page: save the file as UTF-8")
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError as error:
        raise _undecodable(data, "cp1252", error) from None


def _undecodable(data: bytes, encoding: str, error: UnicodeDecodeError) -> Unreadable:
    line = data[: error.start].decode(encoding, "replace").count("\n") + 1
    name = "UTF-8 or Windows-1252" if encoding == "cp1252" else encoding.upper()
    return fault(
        f"line {line}: the byte 0x{data[error.start]:02X} is not {name} text: save the file as UTF-8"
    )
