"""Which model the import writes: trials in SUMO decide whether it holds traffic, and which signals it drives."""

from collections import Counter
from collections.abc import Mapping
from typing import Literal

from symtraffic.errors import InputError
from symtraffic.sumo.importing.assembly import Model
from symtraffic.sumo.importing.coupling import Turns, coupled, inner_links
from symtraffic.sumo.importing.holding import held
from symtraffic.sumo.importing.junction import Facts, fit
from symtraffic.sumo.importing.layout import StreetLayout
from symtraffic.sumo.importing.trial import Trials, learnt
from symtraffic.sumo.running.driver import Drive

Hold = Literal["auto", "always", "never"]

CLEAR_GAIN = 0.95  # of the own programs' delay. A smaller gain in one trial may be none on another day
ROOM = 3  # vehicles. Traffic is held more cautiously until every queue of a trial stays this far below its bound
# What holding may cost, as a multiple of max-pressure's delay. A late lock has cost little by the end of a trial.
PRICE_OF_BOUNDS, PRICE_OF_NO_LOCK = 1.25, 2.5


class Chooser:
    """With `floor`, signals keep their own programs unless a trial shows that driving them clearly has less delay."""

    def __init__(self, layouts: Mapping[str, StreetLayout], facts: Facts, trials: Trials, *, floor: bool) -> None:
        self._layouts, self._facts, self._trials, self._floor = layouts, facts, trials, floor
        self._everyone = frozenset(layouts)
        self._known: dict[frozenset[str], tuple[Model, Drive]] = {}

    def chosen(self, turns: Turns, hold: Hold) -> Model:
        model, run = self._tried(frozenset())
        is_jammed = run.totals.locked or not model.bounds.keys() >= set(inner_links(model))
        holding = None
        for option in held(model) if hold == "always" or (hold == "auto" and is_jammed) else ():
            trial = self._trials.by_controller(option)
            if hold == "auto" and trial.totals.locked:
                continue
            if hold == "auto" and not self._pays(trial, run):
                break
            if _has_room(holding := option, trial):
                break
        if hold == "always" and not holding:
            raise InputError("--hold always: there is no link between two signals that a plan keeps from filling.")
        return holding or self._driven(turns)

    def _pays(self, run: Drive, unheld: Drive) -> bool:
        price = PRICE_OF_NO_LOCK if unheld.totals.locked else PRICE_OF_BOUNDS
        is_affordable = run.totals.delay <= price * unheld.totals.delay
        return is_affordable and (self._beats_the_floor(run) or bool(self._own.totals.locked))

    def _driven(self, turns: Turns) -> Model:
        """All signals; or else those whose queues were no longer than under their programs; or else none."""
        kept = frozenset[str]()
        for _ in range(2):
            model, run = self._tried(kept)
            if self._beats_the_floor(run) and self._beats_the_floor(
                run := self._trials.by_controller(coupled(model, turns))
            ):
                return coupled(_widened(model, run), turns)
            kept = frozenset(_waiting(model, run) - _waiting(model, self._own))
            if not kept or kept == self._everyone:
                break
        return self._tried(self._everyone)[0]

    @property
    def _own(self) -> Drive:
        return self._tried(self._everyone)[1]

    def _beats_the_floor(self, run: Drive) -> bool:
        return not self._floor or run.totals.delay <= CLEAR_GAIN * self._own.totals.delay

    def _tried(self, kept: frozenset[str]) -> tuple[Model, Drive]:
        """A first model drives a trial under max-pressure, to which the second is fitted."""
        layouts = {name: layout.on_its_own() if name in kept else layout for name, layout in self._layouts.items()}

        def fitted(facts: Facts) -> Model:
            return Model.apart({name: fit(layout, facts) for name, layout in layouts.items()}, facts)

        if kept not in self._known:
            run = self._trials.by_pressure(first := fitted(self._facts))
            self._known[kept] = fitted(learnt(first, run)), run
        return self._known[kept]


def _has_room(model: Model, run: Drive) -> bool:
    return all(step.queues[link] + ROOM <= bound for link, bound in model.bounds.items() for step in run.steps)


def _widened(model: Model, run: Drive) -> Model:
    """With the same flows and plan, and with bursts and bounds that cover `run` too."""
    facts = learnt(model, run)
    return Model.apart({name: junction.refitted(facts) for name, junction in model.junctions.items()}, facts)


def _waiting(model: Model, run: Drive) -> Counter[str]:
    """By signal, the sum of its queues over all steps."""
    found = Counter[str]()
    for name, link in model.links.items():
        found[link.head] += sum(step.queues[name] for step in run.steps)
    return found
