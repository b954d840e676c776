"""The cells of a UTDF file, however a spreadsheet has saved it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from symtraffic.config.source import read_source
from symtraffic.errors import InputError
from symtraffic.text import listed, shortened

SECTIONS = ("Network", "Nodes", "Links", "Lanes", "Timeplans", "Phases")
LARGEST = 1e9

_EXPORT = "Export it again from Synchro, as a combined UTDF file."
_OTHER_FORMATS = {
    **dict.fromkeys((".xlsx", ".xls", ".ods"), "a workbook. Save it as CSV."),
    ".syn": "Synchro's own format. Export it as a combined UTDF file.",
}
_DELIMITER = re.compile(r"""RECORDNAME["' ]*([,;\t|])""", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"\d+,\d\d?")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d?\d?([{mark}' \xa0\u202f]\d\d\d)+([.,]\d+)?") for mark in ".,"}


@dataclass
class Dialect:
    file: str
    thousands: str = ","  # the mark that is not the decimal one

    def number(self, text: str) -> float | None:
        text = text.lstrip("*").replace("\u2212", "-")  # a star marks a value that was set by hand
        if grouped := _GROUPED[self.thousands].fullmatch(text):
            text = text.replace(grouped[1][0], "")
        text = text.replace(",", ".")
        return float(text) if _NUMBER.fullmatch(text) else None


class _Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by column, unless blank


@dataclass(frozen=True)
class Records:
    """The rows of one node in one section. Names of records ignore case."""

    dialect: Dialect
    rows: dict[str, _Row] = field(default_factory=dict)

    def columns(self, record: str) -> list[str]:
        row = self.rows.get(record.lower())
        return list(row.cells) if row else []

    def text(self, record: str, column: str = "DATA") -> str:
        row = self.rows.get(record.lower())
        return row.cells.get(column, "") if row else ""

    def optional(self, record: str, column: str = "DATA", low: float = 0, high: float = LARGEST) -> float | None:
        if not (text := self.text(record, column)):
            return None
        if (number := self.dialect.number(text)) is None or not low <= number <= high:
            place = f"{self.dialect.file}:{self.rows[record.lower()].line}"
            raise InputError(
                f"{place}: {record}{'' if column == 'DATA' else ' of ' + shortened(column)} is {shortened(text)!r}."
                f" Write a number from {low:,.0f} to {high:,.0f}."
            )
        return number

    def number(self, record: str, column: str = "DATA", low: float = 0, high: float = LARGEST) -> float:
        """A blank is 0."""
        return self.optional(record, column, low, high) or 0.0

    def whole(self, record: str, column: str = "DATA", low: float = 0, high: float = LARGEST) -> int:
        return round(self.number(record, column, low, high))

    def tenths(self, record: str, column: str = "DATA", low: float = 0) -> int:
        """A time, in the tenths of a second in which Synchro counts."""
        return round(10 * self.number(record, column, low, high=86_400))


@dataclass(frozen=True)
class Sheet:
    dialect: Dialect
    sections: dict[str, dict[int, Records]]  # by node. [Network] has only node 0
    warnings: tuple[str, ...]

    def at(self, section: str, node: int) -> Records:
        return self.sections[section].get(node) or Records(self.dialect)

    @property
    def settings(self) -> Records:
        return self.at("Network", 0)


def read_sheet(path: Path) -> Sheet:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path}: this is {_OTHER_FORMATS[path.suffix.lower()]}")
    text, warnings = read_source(path, "UTDF file")
    sheet = Sheet(Dialect(str(path)), {}, warnings)
    section, header = "", list[str]()
    for line, cells in _rows(text, path):
        if cells[0].startswith("[") and cells[0].endswith("]"):
            section, header = cells[0][1:-1].strip().title(), []
            sheet.sections.setdefault(section, {})
        elif cells[0].upper() in ("RECORDNAME", "INTID"):
            header = [cell.upper() for cell in cells]
        elif header and section in SECTIONS:
            _add_row(sheet, section, line, {column: cell for column, cell in zip(header, cells) if column and cell})
    _check_whole(sheet, path, ends_in_a_row=not text.endswith(("\n", "\r")))
    return sheet


def _rows(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    delimiter = _DELIMITER.search(text)
    stream = io.StringIO(text.lstrip("\ufeff").rstrip("\x1a"), newline="")
    reader = csv.reader(stream, delimiter=delimiter[1] if delimiter else ",", skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: this is not CSV ({error}). {_EXPORT}") from None


def _add_row(sheet: Sheet, section: str, line: int, cells: dict[str, str]) -> None:
    record, node, place = cells.pop("RECORDNAME", "").lower(), 0, f"{sheet.dialect.file}:{line}"
    if record != "name" and any("," in cell and _DECIMAL_COMMA.fullmatch(cell) for cell in cells.values()):
        sheet.dialect.thousands = "."
    if section != "Network":
        if not cells:
            return
        number = sheet.dialect.number(typed := cells.pop("INTID", ""))
        if number is None or not 0 <= number <= LARGEST or number % 1:
            raise InputError(f"{place}: INTID is {shortened(typed)!r}. Each row of [{section}] needs a node's number.")
        node = int(number)
    if (records := sheet.sections[section].get(node)) is None:
        records = sheet.sections[section][node] = Records(sheet.dialect)
    first = records.rows.setdefault(record, _Row(line, cells))
    if first.cells != cells:
        raise InputError(f"{place}: this row repeats line {first.line} with other values. Remove one of the two.")


def _check_whole(sheet: Sheet, path: Path, *, ends_in_a_row: bool) -> None:
    if sheet.sections.keys().isdisjoint(SECTIONS):
        raise InputError(f"{path}: this is no combined UTDF file, which is a CSV that starts with [Network]. {_EXPORT}")
    if "Network" in sheet.sections:
        version = sheet.settings.text("UTDFVERSION")
        if version and sheet.dialect.number(version) != 8:
            raise InputError(f"{path}: this is UTDF version {shortened(version)!r}, and only 8 is read. {_EXPORT}")
    if missing := [f"[{name}]" for name in SECTIONS if name not in sheet.sections]:
        raise InputError(f"{path}: there is no section {listed(missing, word='or')}. Was the file cut short? {_EXPORT}")
    if not sheet.settings.text("UTDFVERSION"):
        raise InputError(f"{path}: [Network] has no UTDFVERSION, and only version 8 is read. {_EXPORT}")
    if last := next(reversed(sheet.sections["Timeplans"]), None):
        # `End` is the last record that is read. If the file stops within it, a time may have lost its last digits.
        records = list(sheet.at("Phases", last).rows)
        if "end" not in records or (ends_in_a_row and records[-1] == "end"):
            raise InputError(f"{path}: [Phases] stops before the times of signal {last}. Was it cut short? {_EXPORT}")
