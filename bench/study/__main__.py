"""Run the scaling study, and write its CSV files, its plots and the tables of results/tables.md.

Exits with 1 if a point fails or the engines disagree. A cap or a missed speed target is only recorded.
"""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from bench.study.curves import CURVES
from bench.study.largest import largest_rows
from bench.study.machine import describe_machine
from bench.study.problems import ROOT
from bench.study.rows import FAILED, Row, disagreements, read_rows, write_rows
from bench.study.tables import filled
from bench.study.targets import target_rows
from symtraffic.files import write_atomically

SERIES = ("targets", *(curve.name for curve in CURVES), "largest")
QUICK_SERIES = ("targets", "corridor")
RESULTS, IMAGES, PAGE = Path("bench/results"), Path("docs/images"), Path("bench/results/tables.md")
MACHINE = RESULTS / "machine.txt"


def main(command_line: Sequence[str] | None = None) -> int:
    arguments = _arguments(command_line)
    out = arguments.out or (ROOT / "out" / "study" if arguments.quick else ROOT)
    for folder in (RESULTS, IMAGES):
        (out / folder).mkdir(parents=True, exist_ok=True)
    makers: dict[str, Callable[[bool], Iterable[Row]]] = {curve.name: curve.rows for curve in CURVES}
    makers |= {"targets": partial(target_rows, arguments.files), "largest": largest_rows}
    faults = []
    for name in [] if arguments.redraw else arguments.only or (QUICK_SERIES if arguments.quick else SERIES):
        write_atomically(out / MACHINE, describe_machine() + "\n")
        rows = _record(makers[name](arguments.quick), out / RESULTS / f"{name}.csv")
        faults += [f"{row.name} failed on {row.engine}: {row.note}" for row in rows if row.status == FAILED]
        faults += [f"the engines disagree on {problem}" for problem in disagreements(rows)]
    _publish(out)
    print(f"wrote {out / PAGE}")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


def _arguments(command_line: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.study", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE", help="more problems for the targets series")
    parser.add_argument("--quick", action="store_true", help="a few tiny problems, written to out/study")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write under DIR, not into the repository")
    chosen = parser.add_mutually_exclusive_group()
    chosen.add_argument("--only", action="append", choices=SERIES, help="run this series and keep the others' rows")
    chosen.add_argument("--redraw", action="store_true", help="run nothing; make the plots and tables from the CSV")
    arguments = parser.parse_args(command_line)
    for file in arguments.files:
        if not file.is_file():
            parser.error(f"there is no file {file}")
    return arguments


def _record(measured: Iterable[Row], path: Path) -> list[Row]:
    """Each row is saved as it comes, so that an interrupted run keeps them."""
    rows = []
    for row in measured:
        rows.append(row)
        write_rows(path, rows)
        took = f"{row.verdict} in {row.process:.2f} s " if row.verdict else ""
        print(f"{path.stem}: {row.name} ({row.engine}): {took}{row.note}", flush=True)
    return rows


def _publish(out: Path) -> None:
    from bench.study.plots import write_plots  # late: every measurement forks this process

    series = {name: read_rows(out / RESULTS / f"{name}.csv") for name in SERIES}
    machine = (out / MACHINE).read_text().strip() if (out / MACHINE).exists() else ""
    for page in (PAGE, RESULTS / "targets.md"):
        write_atomically(out / page, filled((ROOT / page).read_text(), series, machine))
    write_plots(series, out / IMAGES)


if __name__ == "__main__":
    sys.exit(main())
