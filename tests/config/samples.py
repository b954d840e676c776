"""A small valid problem, and a way to read the message that a changed one gets."""

import pytest

from symtraffic import InputError
from symtraffic.config.loader import load_text

SAMPLE = """\
network:
  links:
    a: {to: v, capacity: 40, saturation_flow: 20, turns: {c: 0.5}}
    b: {to: v, capacity: 30, saturation_flow: 10, turns: {c: 0.9}}
    c:
      from: v
      to: w
      capacity: 50
      saturation_flow: 20
  intersections:
    v: {phases: {one: [a], both: [a, b]}}
    w: {phases: {go: [c], stop: []}}
demand:
  - {a: 10, b: [1, 2]}
spec:
  - G queue(a) <= 30
"""


def edited(old, new):
    assert SAMPLE.count(old) == 1
    return SAMPLE.replace(old, new)


def refusal(text, *overrides):
    with pytest.raises(InputError) as caught:
        load_text(text, overrides, "net.yaml")
    return str(caught.value)
