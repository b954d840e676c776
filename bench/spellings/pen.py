"""Ways to write one number. The sizes of the units are stated here again, so that the loader's are tested too."""

from decimal import Decimal
from fractions import Fraction

SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600}
FOOT = Fraction(3048, 10_000)
METRES = {"m": 1, "km": 1000, "ft": FOOT, "mi": 5280 * FOOT}
METRES_A_SECOND = {"m/s": 1, "km/h": Fraction(1000, 3600), "ft/s": FOOT, "mph": 5280 * FOOT / 3600}


class Pen:
    """All of its random choices are about spelling. It takes steps and vehicles, or metres where it says so."""

    def __init__(self, rng, time_step, spacing):
        self.rng, self.time_step, self.spacing = rng, time_step, spacing
        self.lanes, self.params = {}, {}

    def either(self, *spellings):
        return self.rng.choice(spellings)

    def number(self, value):
        value = Fraction(value)
        spellings = [str(value), f"{3 * value.numerator}/{3 * value.denominator}"]
        if 10**6 % value.denominator == 0:
            decimal = Decimal(value.numerator) / value.denominator
            spellings += [f"{decimal:f}", f"{decimal:f}", f"{decimal * 100:f}e-2"]
        return self.either(*spellings)

    def in_unit(self, value, sizes):
        unit = self.either(*sizes)
        return f"{self.number(Fraction(value) / sizes[unit])}{self.either(' ', '')}{unit}"

    def time(self, steps):
        return self._amount(steps, lambda: {unit: size / self.time_step for unit, size in SECONDS.items()})

    def window(self, steps):
        """In a formula, a time without a unit is plain digits."""
        return self.either(steps, self.in_unit(steps * self.time_step, SECONDS)) if self.time_step else steps

    def count(self, vehicles):
        return self._amount(vehicles, lambda: {"veh": 1})

    def flow(self, vehicles, link):
        widths = {"": 1} | ({"/lane": self.lanes[link]} if link in self.lanes else {})
        units = [
            (f"veh/{unit}{end}", Fraction(width, size))
            for unit, size in SECONDS.items()
            for end, width in widths.items()
        ]
        return self._amount(vehicles, lambda: {unit: size * self.time_step for unit, size in units})

    def queue(self, vehicles, link):
        if link not in self.lanes:
            return self.count(vehicles)
        sizes = {unit: size * self.lanes[link] / self.spacing for unit, size in METRES.items()}
        return self._amount(vehicles, lambda: sizes)

    def length(self, metres):
        return self.in_unit(metres, METRES)

    def span(self, low, high, write):
        """A range in which one number stands for itself."""
        return write(low) if low == high and self.either(True, False) else [write(low), write(high)]

    def up_to(self, low, high, write):
        """A range in which one number stands for 0 to that."""
        return write(high) if not low and self.either(True, True, False) else [write(low), write(high)]

    def _amount(self, value, sizes):
        text = self.in_unit(value, sizes()) if self.time_step and self.either(True, True, False) else self.number(value)
        if self.rng.random() < 0.05:
            self.params[name := f"p{len(self.params)}"] = text
            return f"${{params.{name}}}"
        return text
