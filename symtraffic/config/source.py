"""The text of a problem file, in whichever encoding it was saved."""

import codecs
import re
from pathlib import Path

from symtraffic.errors import InputError

MAX_FILE_BYTES = 20_000_000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SHAPES = {"x000": "utf-32-le", "000x": "utf-32-be", "x0": "utf-16-le", "0x": "utf-16-be"}
_UNREADABLE = "\ufffd"
_COMMENTED = re.compile(r"""^([^'"]*?)(?<!\S)#.*""")


def read_source(path: Path, kind: str = "problem file") -> tuple[str, tuple[str, ...]]:
    """The file's text, and a warning if its encoding had to be assumed."""
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        starter = ", or run `symtraffic init`" if kind == "problem file" else ""
        raise InputError(f"{path}: cannot read the {kind} ({error.strerror}). Check the path{starter}.") from None
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{path}: this is gzip, like a controller, and no {kind}. Check the order of the arguments.")
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: a {kind} may hold at most {MAX_FILE_BYTES // 10**6} MB. Is this the right file?")
    encoding = _declared_encoding(data)
    text = data.decode(encoding or "utf-8", errors="replace")
    # Bytes that are not UTF-8 do no harm in a comment, whichever code page they come from.
    lines = enumerate(text.splitlines(), start=1) if _UNREADABLE in text else ()
    line = next((number for number, typed in lines if _UNREADABLE in _COMMENTED.sub(r"\1", typed)), None)
    if line is None or _is_valid(data, encoding or "utf-8"):
        return text, ()
    text = data.decode("cp1252", errors="replace")
    # Valid UTF-8 beside the bad bytes means a damaged file, which a code page would only garble.
    if encoding or _has_utf8_symbols(data) or _UNREADABLE in text:
        raise InputError(f"{path}:{line}: the file is not valid {encoding or 'utf-8'} text. Save it again as UTF-8.")
    return text, (f"{path}:{line}: the file is not UTF-8, and was read as Windows-1252. Check any accents in its ids.",)


def _is_valid(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # A YAML file starts with an ASCII character, so the zero bytes around it give the encoding away.
    shape = "".join("x" if byte else "0" for byte in data[:4])
    return next((encoding for start, encoding in _SHAPES.items() if shape.startswith(start)), None)


def _has_utf8_symbols(data: bytes) -> bool:
    """Whether a whole line is valid UTF-8 without being ASCII."""
    return any(not line.isascii() and _is_valid(line, "utf-8") for line in data.splitlines())
