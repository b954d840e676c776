import json
import re
from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
import yaml

import symtraffic
from symtraffic.config.loader import load_text
from symtraffic.config.writer import problem_text
from symtraffic.spec.parse import parse_formula
from symtraffic.spec.text import formula_text
from tests.cli.commands import command
from tests.config.samples import SAMPLE, refusal
from tests.config.test_schema import faults
from tests.paths import CONFIGS

STREET = CONFIGS / "street-units.yaml"
SECONDS = {"s": 1, "min": 60, "h": 3600}
METRES = {"m": 1, "km": 1000, "ft": Fraction(3048, 10000), "mi": Fraction(1609344, 1000)}


def random_file(seed, *, with_units):
    """The same draws give the problem in bare numbers, or with a random unit on each."""
    rng = Random(seed)
    step, spacing = Fraction(rng.choice([1, 2, 3, 5, 20]), 2), rng.choice([Fraction(15, 2), 25 * METRES["ft"]])
    lanes = {link: rng.randint(1, 3) for link in "abc"}

    def spelt(bare, choices):
        unit, number = rng.choice(list(choices.items()))
        text = f"{number}{rng.choice(['', ' '])}{unit}"
        return text if with_units else str(bare)

    def length(metres):
        return {unit: metres / size for unit, size in METRES.items()}

    def time(low, high):
        steps = rng.randint(low, high)
        return spelt(steps, {unit: steps * step / size for unit, size in SECONDS.items()})

    def flow(link, low, high):
        rate = Fraction(rng.randint(4 * low, 4 * high), 4)
        whole = {f"veh/{unit}": rate / step * size for unit, size in SECONDS.items()}
        return spelt(rate, {**whole, "veh/h/lane": whole["veh/h"] / lanes[link]})

    def queue(link, low, high):
        count = Fraction(rng.randint(2 * low, 2 * high), 2)
        return spelt(count, {"veh": count, **length(count * spacing / lanes[link])})

    def road(link, **more):
        cars = rng.randint(20, 30)
        metres = spelt(None, length((cars + Fraction(rng.randrange(4), 4)) * spacing))
        room = {"lanes": lanes[link], "length": metres} if with_units else {"capacity": cars * lanes[link]}
        return {**room, "saturation_flow": [flow(link, 1, 2), flow(link, 2, 3)], **more}

    links = {"a": road("a", to="v", turns={"c": 0.5}), "b": road("b", to="v"), "c": road("c", to="w", **{"from": "v"})}
    signals = {"v": {"phases": {"one": ["a"], "two": {"b": flow("b", 1, 2)}}}, "w": {"phases": {"go": ["c"], "no": []}}}
    network = {"time_step": spelt(step, {"s": step, "min": step / 60}), "links": links, "intersections": signals}
    weight = Fraction(lanes["a"], lanes["b"])
    return {
        "network": network | ({"vehicle_spacing": f"{spacing} m"} if with_units else {}),
        "params": {"bound": queue("a", 10, 19)},
        "demand": [
            {"a": [flow("a", 0, 1), flow("a", 1, 2)], "b": {"rate": flow("b", 0, 1), "burst": spelt(3, {"veh": 3})}},
            {"a": flow("a", 0, 1), "c": flow("c", 0, 1)},
        ],
        "initial": {"a": [queue("a", 0, 2), queue("a", 2, 5)], "default": spelt(2, {"veh": 2})},
        "inputs": ["bus"],
        "assume": f"G (input(bus) -> G[1:{time(2, 5)}] !input(bus))",
        "spec": [
            "G queue(a) <= ${params.bound}",
            f"G (queue(b) > {queue('b', 1, 9)} -> F[{time(0, 1)}:{time(2, 5)}] flow(b) >= {flow('b', 0, 1)})",
            f"G queue(b) + queue(a) <= {30 * spacing / lanes['a']} m"
            if with_units
            else f"G {weight}*queue(b) + queue(a) <= 30",
            f"for each intersection V: min_green(V, {time(1, 4)})",
            f"max_wait(c, {time(5, 9)}) & G (input(bus) -> X[{time(1, 2)}] green(a))",
        ],
        "partition": rng.choice(
            [
                {"cuts": {"b": [queue("b", 1, 5), "<" + queue("b", 6, 9)], "default": [spelt(4, {"veh": 4})]}},
                {"boxes": [{"a": [0, cut := queue("a", 1, 9)]}, {"a": [cut, "capacity"]}]},
            ]
        ),
        "solver": {"slack": time(1, 9)},
    }


def meaning(problem):
    formulas = [[line.formula for line in lines] for lines in (problem.spec, problem.assume)]
    return replace(problem, spec=(), assume=(), warnings=()), formulas


@pytest.mark.parametrize("seed", range(30))
def test_a_problem_in_units_is_its_bare_twin(seed):
    files = [random_file(seed, with_units=with_units) for with_units in (False, True)]
    capacity = files[0]["network"]["links"]["a"]["capacity"]
    texts = [json.dumps(data).replace('"capacity"]', f"{capacity}]") for data in files]
    bare, street = map(load_text, texts)
    assert meaning(street) == meaning(bare) == meaning(load_text(problem_text(street)))
    assert faults(texts[1]) == [] and not bare.units.typed
    for line in street.spec:
        # A controller's file has no lanes; a line to paste has the file's units.
        assert parse_formula(line.portable_text, bare.network) == line.formula
        pasted = formula_text(line.formula, street.units)
        again = parse_formula(pasted, street.network, units=street.units)
        assert again == parse_formula(formula_text(line.formula), bare.network)


def test_a_default_length_is_counted_on_each_link():
    problem = symtraffic.load(STREET, ["initial.default=15 m", "partition={cuts: {default: [<30 m]}}"])
    assert [problem.initial[link].high for link in ("west", "north")] == [4, 2]
    assert [problem.partition.axes[link].cuts for link in ("west", "north")] == [((8, False),), ((4, False),)]


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("network.time_step=null", "needs `network.time_step`"),
        ("network.time_step=2 m", "'m' measures a length; this is a time"),
        ("network.vehicle_spacing=7", "needs its unit"),
        ("network.links.west.length=5 m", "no vehicle fits"),
        ("network.links.west.capacity=40", "Keep one of the two"),
        ("network.links.west.lanes=null", "Add `lanes`"),
        ("network.links.west.lanes=1.5", "whole number"),
        ("network.links.west.saturation_flow=50 km/h", "'km/h' measures a speed; this is a flow"),
        ("network.links.west.saturation_flow=1,800 veh/h", "thousands separator"),
        ("network.links.west.saturation_flow=0 veh/h", "above 0"),
        ("network.links.west.saturation_flow=[1600, 1900 veh/h]", "Give both ends a unit"),
        ("network.links.west={to: J, capacity: 40, saturation_flow: 1}", "needs the `lanes` of link 'west'"),
        ("network.links.west.free_flow=2 s", "with no unit"),
        ("demand.0.west=600 veh", "measures a number of vehicles; this is a flow"),
        ("demand.0.west=-6 veh/h", "negative"),
        ("initial.west=300 m", "Write at most 195 m"),
        ("spec=G queue(west) <= 3 s", "this is a queue"),
        ("spec=G flow(west) <= 3 m", "this is a flow"),
    ],
)
def test_a_wrong_unit_is_named(override, words):
    assert words in refusal(STREET.read_text(), override)


def test_a_formula_with_a_unit_needs_the_time_step():
    assert "needs `network.time_step`" in refusal(SAMPLE, "spec=min_green(v, 12 s)")


def test_slips_with_units_get_a_warning():
    def warnings(override):
        return " ".join(symtraffic.load(STREET, [override]).warnings)

    assert "as in `1800 veh/h`" in warnings("network.links.west.saturation_flow=1800")
    assert not warnings("network.links.west.saturation_flow=20000 veh/h")
    assert "10 counts steps" in warnings("spec.1=G F[10:40 s] green(north)")
    assert "`queue(west) <= 200 m` cannot be false" in warnings("spec.1=G queue(west) <= 200 m")


def test_check_and_the_report_answer_in_the_files_units(capsys, tmp_path):
    described = command(capsys, "check", STREET)[1]
    assert "west 52, east 52, north 20" in described and "15 s up to 16 s" in described
    assert re.search(r"west: mean 1200 veh/h, taken as rate \d+ veh/h and burst", described)
    assert command(capsys, "run", STREET, "--out", tmp_path)[0] == 0
    report = (tmp_path / "report.html").read_text()
    assert all(words in report for words in ("throughput (veh/h)", "link west (m)", "Poisson", "15 s up to 16 s"))
    controller = symtraffic.Controller.load(tmp_path / "controller.json.gz")
    problem = symtraffic.load(STREET)
    assert controller.demand == problem.demand and not controller.demand.means
    assert [parse_formula(text, controller.network) for text in controller.spec] == [
        line.formula for line in problem.spec
    ]


def test_the_lines_to_paste_are_in_the_files_units_and_work():
    tight = ["spec.2=G queue(west) <= 100 ft", "solver.effort=0.1", "solver.diagnosis_time=0", "solver.jobs=1"]
    explanation = symtraffic.synthesize(symtraffic.load(STREET, tight)).explanation
    assert re.search(r"queue\(west\) may reach [\d.]+ ft", explanation.text)
    (line,) = yaml.safe_load(explanation.text.split("meets the spec:")[1])
    assert re.fullmatch(r"G queue\(west\) <= \d+ ft", line)
    assert symtraffic.synthesize(symtraffic.load(STREET, [*tight, f"spec.2={line}"])).verdict == "guaranteed"


def test_a_bisection_keeps_its_unit(capsys, tmp_path):
    sweep = "sweep", CONFIGS / "junction.yaml", "solver.jobs=1", "solver.diagnosis_time=0", "--out", tmp_path
    code, out, _ = command(capsys, *sweep, "--bisect", "demand.0.west=0:3000 veh/h", "--tolerance", "1000veh/h")
    assert code == 0 and re.search(r"up to demand.0.west=\d000 veh/h; at \d000 veh/h", out)
    assert "the same unit" in command(capsys, *sweep, "--bisect", "demand.0.west=600:900veh/h")[2]
