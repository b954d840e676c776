"""A small file must stay small while it loads, whichever way it multiplies."""

import json
import tracemalloc

import pytest

from symtraffic import InputError
from symtraffic.config.loader import load_text

LINK = {"to": "v", "capacity": 9, "saturation_flow": 1}
LONG = "x" * 50_000


def problem(links, spec="G F green(l0)", phases=2, **keys):
    names = [f"l{at}" for at in range(links)] if isinstance(links, int) else links
    signal = {"phases": {"stop": [], **{f"p{at}": names[:1] for at in range(1, phases)}}}
    network = {"links": dict.fromkeys(names, LINK), "intersections": {"v": signal}}
    return {"network": network, "spec": spec, **keys}


def many_turns(count):
    data = problem(1, phases=count)
    exits = {f"e{at}": {**LINK, "from": "v", "to": "w"} for at in range(count)}
    data["network"]["links"] = {"l0": {**LINK, "turns": dict.fromkeys(exits, f"1/{count}")}, **exits}
    data["network"]["intersections"]["w"] = {"phases": {"stop": []}}
    return data


def many_cases(count):
    return problem(count, demand=[{f"l{at}": {"rate": 1, "burst": 1}} for at in range(count)])


def repeated(entry, times):
    return f"[{', '.join([entry] * times)}]"


BOMBS = {
    "long line": (lambda: problem(3000, "for each link L: " + " & ".join(["G queue(L) <= 5"] * 20_000)), "for each"),
    "many lines": (lambda: problem(3000, {"for each link L": [f"G green(L){' ' * 9000}& 1"] * 30}), "for each"),
    "long id": (lambda: problem(["l0", LONG[:900]], f"for each link L: G green({'{L}' * 50_000})"), "for each"),
    "long name": (lambda: problem(3000, inputs=f"for each link L: {{L}}{LONG}"), "for each"),
    "assumption": (
        lambda: problem(3000, inputs="for each link L: L", assume=f"for each input I: {'!' * 9000}input(I)"),
        "for each",
    ),
    "param in a loop": (
        lambda: problem(3000, "for each link L: G green(L) ${params.more}", params={"more": "& 1 " * 9000}),
        "for each",
    ),
    "doubling": (
        lambda: problem(3000, "for each link L: " + " xor ".join(["green(L)"] * 14)),
        "operators and atoms in all",
    ),
    "patterns": (lambda: problem(3000, f"for each link L in {'l0*,' * 4000}l0: G F green(L)"), "patterns times ids"),
    "turns": (lambda: many_turns(3000), "2,000,000 turns"),
    "bursts": (lambda: many_cases(2000), "cases times bursty links"),
    "aliased key": (
        lambda: f"a: &a {{? '${{params.x}}{LONG}' : 1}}\nparams: {{x: 1}}\nb: {repeated('*a', 50_000)}",
        "aliases expand",
    ),
    "key in a param": (
        lambda: f"params: {{x: {{? {LONG} : 1}}}}\nsumo: {{b: {repeated(repr('${params.x}'), 9000)}}}",
        "params expand",
    ),
}


@pytest.mark.parametrize(("make", "words"), BOMBS.values(), ids=BOMBS)
def test_a_file_that_would_multiply_is_refused_in_little_memory(make, words):
    text = data if isinstance(data := make(), str) else json.dumps(data)
    assert len(text) < 700_000
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            load_text(text)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 50 * 2**20


def test_a_timing_rule_counts_for_each_phase_before_the_formula_is_whole(monkeypatch):
    monkeypatch.setattr("symtraffic.spec.scanner.MAX_TOTAL_SIZE", 10_000)
    assert len(load_text(json.dumps(problem(1, "min_green(v, 2)", phases=1000))).spec) == 1
    with pytest.raises(InputError, match="10,000 operators and atoms in all"):
        load_text(json.dumps(problem(1, "min_green(v, 2) & min_green(v, 3) & never read", phases=1000)))
