"""Reading SUMO's XML files, and handing them to SUMO in a form that writes nothing."""

import gzip
import io
import re
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Any, cast
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from symtraffic.errors import InputError

_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
_READS_A_FILE = ("rerouter", "variableSpeedSign", "calibrator")  # elsewhere, `file` names an output
_OUTPUT_ATTRIBUTES = ("file", "dest", "output")
_NOWHERE = "NUL"  # SUMO's name for the null device


def root_tag(path: Path) -> str:
    with _opened(path) as stream:
        _, root = next(ElementTree.iterparse(stream, events=["start"]))
        return str(root.tag)


def read_xml(path: Path) -> Element:
    with _opened(path) as stream:
        return ElementTree.fromstring(stream.read())


def elements(path: Path, includers: Sequence[Path] = ()) -> Iterator[Element]:
    """Every element, with those of each included file in its place. Only a `tlLogic` comes with its children."""
    for element in _own_elements(path):
        if element.tag == "include":
            yield from elements(_named_file(path, element, "href", includers), [*includers, path])
        else:
            yield element


def without_outputs(path: Path, folder: Path, includers: Sequence[Path] = ()) -> Path:
    """The file under a plain name in `folder`: a link to it, or a copy whose detectors and devices write nothing."""
    stand_in = Path(tempfile.mkdtemp(dir=folder), re.sub(r"[^\w.-]", "_", path.name, flags=re.ASCII))
    if not names_files(path):
        stand_in.symlink_to(path)
        return stand_in
    root = read_xml(path)
    for element in root.iter():
        for key in _file_attributes(element):
            if key == "href" or (key == "file" and element.tag in _READS_A_FILE):
                named = _named_file(path, element, key, includers)
                element.set(key, str(without_outputs(named, folder, [*includers, path])))
            else:
                element.set(key, _NOWHERE)
    copy = stand_in.with_name(stand_in.name.removesuffix(".gz"))
    ElementTree.ElementTree(root).write(copy, encoding="utf-8")
    return copy


def names_files(path: Path) -> bool:
    """Whether it includes a file or asks for an output. A file is read again only once it has changed."""
    try:
        status = path.stat()
    except OSError as error:
        raise _unreadable(path, error) from None
    return _names_files(path, (status.st_ino, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=256)
def _names_files(path: Path, _version: tuple[int, ...]) -> bool:
    return any(map(_file_attributes, _own_elements(path)))


def _unreadable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be read: {error.strerror or error}.")


def _file_attributes(element: Element) -> list[str]:
    if element.tag == "include":
        return ["href"]
    if element.tag == "param":
        return ["value"] if element.get("key", "").rpartition(".")[2] in _OUTPUT_ATTRIBUTES else []
    return [key for key in _OUTPUT_ATTRIBUTES if element.get(key)]


def _named_file(path: Path, element: Element, key: str, includers: Sequence[Path]) -> Path:
    named = (path.parent / element.get(key, "")).resolve()
    if named in (path, *includers):
        raise InputError(f"{named} includes itself. Remove the <{element.tag}>.")
    return named


def _own_elements(path: Path) -> Iterator[Element]:
    """Each is forgotten once it has been seen, since a route file can be larger than the memory."""
    parents: list[Element] = []
    with _opened(path) as stream:
        for event, element in ElementTree.iterparse(stream, events=["start", "end"]):
            if event == "start":
                parents.append(element)
                continue
            yield parents.pop()
            if parents and parents[-1].tag != "tlLogic":
                parents[-1].remove(element)


@contextmanager
def _opened(path: Path) -> Iterator[IO[Any]]:
    """Unzipped, and decoded if it declares an encoding: Python's parser knows none with several bytes but Unicode's."""
    try:
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            declared = _DECLARED_ENCODING.match(stream.peek(200))
            binary = cast(IO[bytes], stream)
            yield io.TextIOWrapper(binary, declared[1].decode()) if declared else binary
    except OSError as error:
        raise _unreadable(path, error) from None
    except (ElementTree.ParseError, EOFError, zlib.error, LookupError, UnicodeError) as error:
        raise InputError(f"{path}: not a SUMO XML file: {error}.") from None
