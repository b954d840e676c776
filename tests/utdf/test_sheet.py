"""Files as people save them give the same problem, and broken ones get one clear message."""

import csv
import random
import re

import pytest

import symtraffic
from symtraffic.errors import InputError
from symtraffic.utdf.problem_file import problem_text
from tests.utdf.files import GRAND_AVE, Road, csv_text, spec_lines, town_of

TEXT = GRAND_AVE.read_text()
ROWS = list(csv.reader(TEXT.splitlines()))


def with_numbers(change):
    return [[change(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell for cell in row] for row in ROWS]


def european(cell):
    return f"{float(cell):,.2f}".translate(str.maketrans(",.", ".,"))


SAVED = {
    "utf-16 with tabs": csv_text(ROWS, delimiter="\t").replace("\n", "\r\n").encode("utf-16"),
    "a byte-order mark": TEXT.encode("utf-8-sig"),
    "semicolons": "sep=;\n" + csv_text(with_numbers(european), delimiter=";"),
    "quoted decimal commas": csv_text(with_numbers(lambda cell: cell.replace(".", ","))),
    "thousands": csv_text(with_numbers(lambda cell: f"{float(cell):,.2f}"), quoting=csv.QUOTE_ALL),
    "decimal commas in places": csv_text([*ROWS[:8], *with_numbers(european)[8:]], delimiter=";"),
    "padded": csv_text(row + [""] * (40 - len(row)) for row in ROWS),
    "trimmed": re.sub(",+\n", "\n", TEXT).rstrip(),
    "overridden": csv_text(with_numbers(lambda cell: f" *{cell} ")),
    "old line ends": TEXT.replace("\n", "\r"),
}


@pytest.mark.parametrize("form", SAVED)
def test_another_form_gives_the_same_problem(form, tmp_path):
    assert problem_text(town_of(tmp_path, SAVED[form])) == problem_text(town_of(tmp_path, TEXT))


@pytest.mark.parametrize("form", SAVED)
def test_a_synchro_file_is_no_problem_file(form, tmp_path):
    content = SAVED[form]
    (path := tmp_path / "my town.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=r"Import it first: symtraffic utdf import '.*my town\.csv' --out"):
        symtraffic.load(path)


def test_a_metric_file_gives_the_same_problem(tmp_path):
    feet, metres = Road(), Road()
    metres.settings |= {"Metric": 1, "vehLength": 7.62}
    for node in (1, 2):
        feet.set("Links", node, "EB", Time="")
        metres.set("Links", node, "EB", Distance=304.8, Speed=48.3, Time="").set("Lanes", node, "EBL", Storage=60.96)
    (first, _), (second, _) = feet.imported(tmp_path), metres.imported(tmp_path)
    assert "G queue(2_EBT) <= 304.8 m" in spec_lines(second) and first.network.links["2_EBT"].travel_time == (23, 23)
    assert (first.network, first.demand, first.plan) == (second.network, second.demand, second.plan)
    assert [line.formula for line in first.spec] == [line.formula for line in second.spec]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("UTDFVERSION,8", "UTDFVERSION,6"), "this is UTDF version '6', and only 8 is read"),
        (TEXT.replace("UTDFVERSION,8\n", ""), "has no UTDFVERSION"),
        (TEXT.replace("[Timeplans]", "[Other]"), r"there is no section \[Timeplans\]"),
        (TEXT[: TEXT.index("Volume,34")], r"no section \[Timeplans\] or \[Phases\]\. Was the file cut short"),
        (TEXT[: TEXT.index("Start,36")], "stops before the times of signal 39"),
        (TEXT[: TEXT.index("End,39") + 11], "stops before the times of signal 39"),
        ("", "this is no combined UTDF file"),
        ("network: {}\n", "this is no combined UTDF file"),
        (Road().set("Lanes", 1, "EBT", Volume="lots").text(), r"town\.csv:\d+: Volume of EBT is 'lots'"),
        (TEXT.replace("Cycle Length,34,140.0", "Cycle Length,34,-5"), "Cycle Length is '-5'. Write a number from 0"),
        (TEXT.replace("Volume,34,", "Volume,3x,"), "INTID is '3x'"),
        (TEXT.replace("Offset,34,", "Cycle Length,34,"), r"repeats line \d+ with other values"),
        (TEXT.replace("Grand Ave", "x" * 200_000, 1), "this is not CSV"),
        (re.sub(r"(Cycle Length,\d+),.*", r"\1,0", TEXT), "no signal with a timing .* its cycle of 0 s"),
    ],
    ids=lambda value: re.sub(r"\W+", " ", value[:30]),
)
def test_a_broken_file_is_refused(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        town_of(tmp_path, content)


def test_names_stay_text(tmp_path):
    name = '"}, x: ${params.y} #\n- G false \\ \x1b é'
    problem, _ = Road().set("Links", 1, "EB", Name=name).imported(tmp_path)
    assert problem.network.links["1_EBT"].name == '"}, x: ${params.y} # - G false \\ é EB through'
    assert problem.network.intersections["1"].name.endswith("é & Side 1")


def test_any_cell_may_be_wrong(tmp_path):
    """The import either refuses the file, or writes a problem that loads."""
    draw, written = random.Random(0), 0
    for _ in range(150):
        rows = list(csv.reader(Road().text().splitlines()))
        for row in draw.sample([row for row in rows if len(row) > 1], 3):
            row[draw.randrange(min(2, len(row) - 1), len(row))] = draw.choice(
                ["", "0", "1", "2", "0.01", "-1", "99", "959"]
            )
        try:
            text = problem_text(town_of(tmp_path, csv_text(rows)))
        except InputError:
            continue
        (path := tmp_path / "town.yaml").write_text(text)
        written += bool(symtraffic.load(path).plan)
    assert written > 75
