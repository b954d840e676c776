"""A rate and a burst that Poisson arrivals keep to, with a stated confidence.

Let each step bring Poisson(m) vehicles, and let S(n) be those of the last n steps. For any t > 0 with
m (e^t - 1) <= t * rate, exp(t (S(n) - n * rate)) is a supermartingale in n. Ville's inequality then gives

    P(S(n) > burst + n * rate for some n) <= exp(-t * burst).
"""

import math
from collections.abc import Callable
from fractions import Fraction

DEFAULT_CONFIDENCE = Fraction(95, 100)

_HORIZON = 120  # seconds: a long cycle, over which the allowance should be tightest
_USUAL_STEP = Fraction(10)  # seconds, if the file gives none
_BURST_GRAIN = Fraction(1, 10)
_MARGIN = 1 + 1e-9  # far above the error of the floats
_LARGEST_EXPONENT = 256.0
_HALVINGS = 64


def default_rate(mean: Fraction, confidence: Fraction, time_step: Fraction | None) -> Fraction:
    """The rate at which `burst + n * rate` is least for n steps of `_HORIZON`.

    It is rounded up to whole vehicles an hour, so that it adds no denominator to those of other hourly flows.
    """
    step = time_step or _USUAL_STEP
    expected, surprise = float(mean * _HORIZON / step), _surprise(confidence)
    # The derivative of (surprise + expected (e^t - 1)) / t is zero.
    exponent = _largest(lambda t: expected * (t * math.exp(t) - math.expm1(t)) <= surprise)
    grain = step / 3600 if time_step else Fraction(1, 1000)
    return (mean * Fraction(max(math.expm1(exponent) / exponent, 1)) // grain + 1) * grain


def burst_for(mean: Fraction, rate: Fraction, confidence: Fraction) -> Fraction:
    """The least multiple of a tenth for which the bound is 1 - `confidence`. `rate` is above `mean`."""
    headroom = float(rate / mean - 1)
    exponent = _largest(lambda t: _excess(t) <= headroom)
    return math.ceil(Fraction(_surprise(confidence) / exponent * _MARGIN) / _BURST_GRAIN) * _BURST_GRAIN


def _surprise(confidence: Fraction) -> float:
    return -math.log(1 - confidence)


def _excess(t: float) -> float:
    """(e^t - 1) / t - 1. Near 0 the subtraction would lose its digits, so an upper bound stands in."""
    return math.expm1(t) / t - 1 if t > 1e-4 else t / 2 + t * t / 5


def _largest(holds: Callable[[float], bool]) -> float:
    """The largest t at which `holds`, which is true near 0 and changes once."""
    low, high = 1e-200, _LARGEST_EXPONENT
    for _ in range(_HALVINGS):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
