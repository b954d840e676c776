"""Names and amounts in the checker's messages."""

from collections.abc import Sequence
from fractions import Fraction

from symtraffic.model.numbers import number_text

_MOST_LISTED = 12


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)


def amount_text(amount: Fraction) -> str:
    text = number_text(amount)
    return f"{float(amount):.10g}" if "/" in text and amount.denominator > 100 else text
