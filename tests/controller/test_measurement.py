from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symtraffic import InputError
from symtraffic.controller.measurement import Ruler, read_queues
from symtraffic.model.partition import Cut, cell_of

CUTS = (Cut(Fraction(0)), Cut(Fraction(1, 3)), Cut(Fraction(20), inclusive=False), Cut(Fraction(20)))
HAIR = Fraction(1, 10**30)


def cell(queue):
    return Ruler(CUTS).cell_of(*read_queues(["a"], {"a": queue}))


@given(st.sampled_from(CUTS), st.sampled_from([0, HAIR, -HAIR]) | st.fractions(-1, 1))
def test_fractions_are_exact(cut, offset):
    queue = abs(cut.value + offset)
    assert cell(queue) == cell_of(CUTS, queue)


@pytest.mark.parametrize(
    ("queue", "expected"),
    [
        *[(-1e-15, 0), (1e-10, 0), (1e-8, 1), (1 / 3 + 1e-12, 1)],
        *[(20 - 1e-8, 2), (20 - 1e-12, 3), (20.0, 3), (20 + 1e-12, 3), (20 + 1e-8, 4)],
        *[(np.float64(20 + 1e-12), 3), (np.float32(20), 3), (np.int8(21), 4), (20, 3), (10**400, 4)],
        *[(Decimal(20), 3), (Decimal("20.000000000000000000001"), 4), (Decimal("1e-999999999"), 1)],
    ],
)
def test_only_floats_snap_to_a_cut(queue, expected):
    assert cell(queue) == expected


@pytest.mark.parametrize(
    "queue",
    [-1, -1e-8, -HAIR, float("nan"), float("inf"), np.nan, True, np.True_, "3", None, [1], 1j, Decimal("sNaN")],
)
def test_a_bad_measurement_names_its_link(queue):
    with pytest.raises(InputError, match="link 'a'"):
        cell(queue)


def test_missing_measurements():
    with pytest.raises(InputError, match=r"link '1'.*string"):
        read_queues(["1"], {1: 3})
    with pytest.raises(InputError, match="map each link"):
        read_queues(["1"], [3])
