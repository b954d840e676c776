"""Lost time under a plan, as the checker works it out for itself."""

from fractions import Fraction

from symtraffic.verify.rows import Row


def opening(green: Row, lost_time: Fraction) -> Row:
    """For each step, were it green: the share that is not lost. `green` is 1 or 0, and all was red before step 0."""
    age, shares, lead = 0, [], green.lead + int(lost_time) + 1
    for step in range(lead + len(green.amounts) - green.lead):
        shares.append(min(max((age + 1) * lost_time.denominator - lost_time.numerator, 0), lost_time.denominator))
        age = age + 1 if green.value(step) else 0
    return Row(shares, lead, lost_time.denominator)
