import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symtraffic.sumo.importing.arrivals import queues, surpluses

COUNTS = st.lists(st.integers(0, 6), min_size=1, max_size=20)


@given(COUNTS, st.floats(0, 4))
def test_a_surplus_is_the_worst_excess_of_the_windows_that_end_there(counts, rate):
    def worst(stop):
        return max(sum(counts[start:stop]) - (stop - start) * rate for start in range(stop + 1))

    assert surpluses(counts, rate) == pytest.approx([worst(stop + 1) for stop in range(len(counts))], abs=1e-9)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=20), st.integers(0, 9))
def test_queues_are_served_before_a_step_brings_more(steps, start):
    queue, expected = start, []
    for arrived, service in steps:
        expected.append(queue := max(queue - service, 0) + arrived)
    assert queues(*np.array(steps, float).T, start).tolist() == expected
