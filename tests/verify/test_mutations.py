"""A few faults of the mutation study. `python -m bench.mutations` runs them all."""

import pytest

from bench.mutations.faults import FAULTS
from bench.mutations.study import tried


def test_every_fault_still_fits_the_source():
    for fault in FAULTS.values():
        assert fault.faulty_source() != fault.path.read_text()


@pytest.mark.parametrize(
    "name, problems",
    [
        ("contracts: no inflow from other parts", 4),
        ("bounds: the least arrivals in the upper bound", 15),
        ("plans: the envelope starts from empty links", 6),
        ("timing rules: they are dropped", 25),
        ("intakes: a game ignores their rate", 12),
        ("impossible: every link passes on all that it gets", 25),
        ("runtime: a plan repeats from its lead-in", 6),
        ("runtime: registers keep their values", 30),
        ("loader: a burst is read as half", 3),
    ],
)
def test_what_a_faulty_package_claims_is_refused(name, problems):
    finding = tried(name, FAULTS[name].pool, problems)
    assert finding.broken > 0
    assert finding.survivors == []
