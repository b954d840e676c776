import sqlite3
from contextlib import closing

import pandas
import pytest

import symtraffic
from tests.paths import CONFIGS
from tests.problems import solved_here

QUEUES, INPUTS, PROPOSAL = {"main": 0.0, "side": 0.0}, {"bus": True, "button": False}, {"J": "cross"}


@pytest.fixture(scope="module")
def controller():
    return solved_here(symtraffic.load(CONFIGS / "bus.yaml")).controller


def database_row(values):
    with closing(sqlite3.connect(":memory:")) as database:
        database.row_factory = sqlite3.Row
        return database.execute(f"select {', '.join(f'? as {key}' for key in values)}", [*values.values()]).fetchone()


@pytest.mark.parametrize("keyed", [pandas.Series, lambda values: pandas.DataFrame([values]).iloc[0], database_row])
def test_whatever_has_keys_serves_as_a_mapping(controller, keyed):
    memory, queues, inputs = controller.start(), keyed(QUEUES), keyed(INPUTS)
    assert controller.covers(queues)
    phases, after = controller.step(memory, queues, inputs=inputs)
    assert (phases, after) == controller.step(memory, QUEUES, inputs=INPUTS)
    assert keyed(phases) in controller.allowed(memory, queues, inputs)
    shielded = controller.shield(memory, queues, keyed(PROPOSAL), inputs=inputs)
    assert shielded == controller.shield(memory, QUEUES, PROPOSAL, inputs=INPUTS)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"queues": pandas.Series([0, 0, 9], index=["main", "side", "side"])}, "link 'side'"),
        ({"queues": pandas.Series({"main": 0, "side": None}, dtype="Int64")}, "link 'side'"),
        ({"queues": pandas.DataFrame([QUEUES])}, "link 'main'"),
        ({"inputs": pandas.Series({"bus": None, "button": False}, dtype="boolean")}, "input 'bus'"),
        ({"proposal": pandas.Series({"J": None}, dtype="string")}, "intersection 'J'"),
    ],
)
def test_a_gap_or_a_repeat_in_a_series_is_named(controller, wrong, words):
    arguments = {"queues": QUEUES, "proposal": PROPOSAL, "inputs": INPUTS, **wrong}
    with pytest.raises(symtraffic.InputError, match=words):
        controller.shield(controller.start(), **arguments)
