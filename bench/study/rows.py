"""One measurement, and the CSV file that holds a series of them."""

import csv
import io
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import get_args

from symtraffic.files import write_atomically

OK, CAPPED, FAILED = "ok", "capped", "failed"


@dataclass(frozen=True)
class Row:
    """Times are in seconds. None stands for what was not measured."""

    problem: str
    size: int | None = None
    engine: str = "symbolic"
    status: str = OK
    note: str = ""  # why the status is not OK
    verdict: str = ""
    links: int | None = None
    parts: int | None = None
    boxes: int | None = None
    winning_boxes: int | None = None
    process: float | None = None  # from start to exit
    peak_mb: float | None = None
    load: float | None = None
    automata: float | None = None
    abstraction: float | None = None
    product: float | None = None
    game: float | None = None
    strategy: float | None = None
    contracts: float | None = None
    save: float | None = None
    bdd_nodes: int | None = None
    controller_bytes: int | None = None
    controller_load: float | None = None
    step: float | None = None
    verify: float | None = None

    @property
    def name(self) -> str:
        return self.problem if self.size is None else f"{self.problem} {self.size}"

    @property
    def deciding(self) -> float | None:
        """The stages that all three engines have."""
        stages = (self.abstraction, self.product, self.game)
        return None if None in stages else sum(stages)


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(field.name for field in fields(Row))
    writer.writerows([f"{cell:.4g}" if isinstance(cell, float) else cell for cell in astuple(row)] for row in rows)
    write_atomically(path, text.getvalue())


def read_rows(path: Path) -> list[Row]:
    """A series that has not been run has no rows."""
    if not path.exists():
        return []
    types = {field.name: (*get_args(field.type), field.type)[0] for field in fields(Row)}
    with path.open(newline="") as stream:
        lines = list(csv.DictReader(stream))
    return [Row(**{key: types[key](cell) for key, cell in line.items() if cell}) for line in lines]


def disagreements(rows: Iterable[Row]) -> list[str]:
    """The problems on which two engines give different verdicts, or different numbers of winning boxes."""
    answers: dict[str, set] = {}
    for row in rows:
        if row.verdict:
            answers.setdefault(row.name, set()).add((row.verdict, row.boxes, row.winning_boxes))
    return [name for name, given in answers.items() if len(given) > 1]
