"""The controller's file: a JSON document with a version and a checksum, saved in gzip and read with or without."""

import codecs
import gzip
import hashlib
import json
import os
import zlib
from pathlib import Path
from typing import Any

from symtraffic.controller.data import ControllerData
from symtraffic.controller.file.encoding import encode_controller
from symtraffic.errors import InputError
from symtraffic.files import write_atomically

FILE_NAME = "controller.json.gz"
FORMAT = "symtraffic-controller"
VERSION = 3

MAX_BYTES = 512 * 2**20  # of the JSON text
MAX_VALUES = 20_000_000  # a parsed value takes far more memory than its text
# Unpacked and parsed, a small file must stay small. For each byte of its file, the controller of a 1,024-link grid
# has 6 bytes of text and 0.7 values.
_FREE_BYTES, _BYTES_PER_BYTE = 32 * 2**20, 8
_FREE_VALUES, _VALUES_PER_BYTE = 2_000_000, 1
_OPENING_BYTES = 64  # enough to tell gzip and JSON from any other file

_DAMAGED = "it is truncated or damaged; copy it again, or make a new one with `symtraffic run`"
_FOREIGN = f"it is not a controller file; give the {FILE_NAME} that `symtraffic run` wrote"


def save_data(controller: ControllerData, path: str | os.PathLike[str]) -> None:
    write_atomically(path, file_content(controller))


def file_content(controller: ControllerData) -> bytes:
    text = sealed(encode_controller(controller))
    # Higher levels take several times as long on a large table, and gain little. Level 0 passes every ratio.
    for level in (1, 0):
        packed = gzip.compress(text, compresslevel=level, mtime=0)
        if len(text) <= _most_bytes(len(packed)) and _count_values(text) <= _most_values(len(packed)):
            return packed
    raise InputError("the controller is too large for a file; use a coarser partition")


def load_data(path: str | os.PathLike[str]) -> ControllerData:
    from symtraffic.controller.file.decoding import decode_controller  # imports numpy, which saving does not need

    try:
        return decode_controller(*_unsealed(_text(Path(path))))
    except IsADirectoryError:
        raise InputError(f"cannot read the controller {path}: it is a folder; give the {FILE_NAME} in it") from None
    except OSError as error:
        raise InputError(f"cannot read the controller {path}: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"cannot load the controller {path}: {error}") from None


def data_in(content: bytes) -> ControllerData:
    """What `load_data` gives for a file with this `file_content`."""
    from symtraffic.controller.file.decoding import decode_controller

    return decode_controller(*_unsealed(_unpacked(content)))


def sealed(content: object) -> bytes:
    """The text of a file that holds `content`."""
    body = _compact(content)
    header = _compact({"format": FORMAT, "version": VERSION, "sha256": hashlib.sha256(body).hexdigest()})
    return b'%s,"controller":%s}' % (header.removesuffix(b"}"), body)


def _compact(content: object) -> bytes:
    return json.dumps(content, separators=(",", ":"), allow_nan=False).encode()


def _most_bytes(file_size: int) -> int:
    return min(MAX_BYTES, _FREE_BYTES + _BYTES_PER_BYTE * file_size)


def _most_values(file_size: int) -> int:
    return min(MAX_VALUES, _FREE_VALUES + _VALUES_PER_BYTE * file_size)


def _count_values(text: bytes) -> int:
    """At least as many as there are."""
    return sum(map(text.count, (b",", b"[", b"{")))


def _text(path: Path) -> bytes:
    """A browser may have unzipped the file as it came."""
    with path.open("rb") as stream:
        content = stream.read(_OPENING_BYTES)
        is_packed = content.startswith(b"\x1f\x8b")
        if not (is_packed or content.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{")):
            raise InputError(_FOREIGN)
        content += stream.read(min(os.fstat(stream.fileno()).st_size or MAX_BYTES, MAX_BYTES))
    text = _unpacked(content) if is_packed else content
    if _count_values(text) > (most := _most_values(len(content))):
        raise InputError(f"it holds more than the limit of {most:,} values for its size")
    return text


def _unpacked(packed: bytes) -> bytes:
    # gzip ends with the size of the text, so a bomb is refused before it is unpacked.
    size = int.from_bytes(packed[-4:], "little")
    if size > (most := _most_bytes(len(packed))):
        raise InputError(f"unless it unpacks to more than the limit of {most >> 20} MB for its size, {_DAMAGED}")
    unpacker = zlib.decompressobj(wbits=31)
    try:
        text = unpacker.decompress(packed, size + 1)
    except zlib.error:
        raise InputError(_DAMAGED) from None
    if not unpacker.eof or unpacker.unused_data:
        raise InputError(_DAMAGED)
    return text


def _unsealed(text: bytes) -> tuple[Any, int]:
    """The content, and the version of its format."""
    try:
        document = json.loads(text)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise ValueError
        checksum = hashlib.sha256(_compact(document.get("controller"))).hexdigest()
    except (ValueError, RecursionError) as error:
        is_cut_short = isinstance(error, json.JSONDecodeError) and FORMAT.encode() in text[:_OPENING_BYTES]
        raise InputError(_DAMAGED if is_cut_short else _FOREIGN) from None
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(f"it has format version {version}, and this symtraffic reads up to {VERSION}; upgrade it")
    if type(version) is not int or version < 1:
        raise InputError(_DAMAGED)
    if document.get("sha256") != checksum:
        raise InputError("its checksum is wrong, so it was edited; make a new one with `symtraffic run`")
    return document.get("controller"), version
