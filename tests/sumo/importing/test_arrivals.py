from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symtraffic.sumo.importing.arrivals import least_burst


@given(st.lists(st.integers(0, 6), max_size=20), st.fractions(0, 4, max_denominator=10))
def test_the_least_burst_is_the_worst_excess_of_any_window(counts, rate):
    windows = (counts[start:stop] for stop in range(len(counts) + 1) for start in range(stop + 1))
    worst = max(sum(window) - len(window) * rate for window in windows)
    assert least_burst(np.array(counts, float), Fraction(rate)) == pytest.approx(float(worst), abs=1e-9)
