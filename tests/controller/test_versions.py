"""Files of each format version must load, and behave as they did, for ever. Never regenerate the samples."""

import json
from pathlib import Path

import pytest

from symtraffic import Controller
from symtraffic.controller.file.storage import VERSION

SAMPLES = sorted(Path(__file__).parent.glob("version*/*.jsonl"))


def test_each_version_has_a_sample():
    assert {path.parent.name for path in SAMPLES} == {f"version{number}" for number in range(1, VERSION + 1)}


@pytest.mark.parametrize("record", SAMPLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_file_behaves_as_recorded(record):
    controller = Controller.load(record.with_suffix(".json.gz"))
    memory = controller.start()
    steps = record.read_text().splitlines()
    assert len(steps) == 40
    for queues, covered, allowed, phases, *rest in map(json.loads, steps):
        inputs = rest[0] if rest else None
        queues = dict(zip(controller.network.links, queues))
        assert controller.covers(queues) == covered
        if allowed:
            assert controller.allowed(memory, queues, inputs).count() == allowed
        shown, memory = controller.step(memory, queues, recover=True, inputs=inputs)
        assert (list(shown.values()), memory.recovering) == (phases, not allowed)
