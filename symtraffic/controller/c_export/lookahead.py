"""The look-ahead's arrays as C tables. They are copied, so C rounds nothing for itself."""

from collections.abc import Iterator, Sequence

import numpy as np

from symtraffic.controller.c_export.tables import NARROWEST, Entry, Tables
from symtraffic.controller.lookahead.backup import REACHES
from symtraffic.controller.lookahead.gain import MEMORY_STEPS
from symtraffic.controller.lookahead.layout import Feed, Layout, integers
from symtraffic.controller.lookahead.pools import NOT_HELD
from symtraffic.controller.lookahead.push import MOST_SWEEPS
from symtraffic.controller.lookahead.rules import DEAD, TimingRules
from symtraffic.controller.lookahead.wiring import WiredLookAhead
from symtraffic.controller.runtime import Controller
from symtraffic.model.plan import LARGEST_AMOUNT
from symtraffic.model.reach import Array

_NO_FEED = ((0, 0), 1)
# symtraffic_lookahead_layout.h defines the types.
_TABLES: dict[str, tuple[str, Entry]] = {
    "DISTRICTS": ("district_data", ()),
    "SIGNALS": ("signal_data", ()),
    "LAYOUT_LINKS": ("layout_link_data", (*[0] * 10, _NO_FEED, (0, 0), *[0] * 9)),
    "FEEDERS": ("feeder_data", (0, 0)),
    "BLOCKING": ("blocking_data", (0, 0, 0)),
    "RULE_SLOTS": ("rule_slot_data", ()),
    "POOLS": ("span", ()),
    "MEMBERS": ("member_data", (0, 0, 0)),
    "METERED_LINKS": ("metered_link_data", (0, 0, 0, 1, _NO_FEED, 0, 0, 0)),
    "METERED_FEEDERS": ("feeder_data", (0, 0)),
}


class LookAheadTables(Tables):
    def __init__(self, controller: Controller, wired: WiredLookAhead) -> None:
        super().__init__(_TABLES)
        layout, rules = wired.core.layout, wired.core.rules
        self.sizes |= {
            "DISTRICTS": len(layout.districts),
            "SIGNALS": len(layout.signals),
            "LAYOUT_LINKS": len(layout.links),
            "METERED_LINKS": len(wired.meter.links) if wired.meter else 0,
            "HORIZON": layout.horizon,
            "TRAVEL_STEPS": int(layout.times.delay.sum()),
            "WIDTH": layout.width,
            "RULE_SLOTS": len(rules.start),
        }
        self.constants |= {
            "LARGEST_AMOUNT": LARGEST_AMOUNT,
            "MOST_SWEEPS": MOST_SWEEPS,
            "MEMORY_STEPS": MEMORY_STEPS,
            "DEAD": DEAD,
            "NOT_HELD": NOT_HELD,
            "FREE_HORIZON": layout.free_horizon,
            "LONGEST_LOSS": layout.times.longest_loss,
            "FEED_SLOTS": len(layout.feed.share),
            "BLOCKING_TURNS": len(layout.blocking.source),
        }
        self._add_numbers(REACHES=integers(REACHES))
        self._add_signals(wired, [at for part in controller.wiring for at in part.intersections])
        self._add_links(layout, wired.links)
        self._add_rules(rules)
        self._add_meter(controller, wired)

    def _add_signals(self, wired: WiredLookAhead, with_machine: Sequence[int]) -> None:
        layout, has_machine = wired.core.layout, np.isin(wired.signals, with_machine)
        self.add("DISTRICTS", _records(layout.lead, layout.period, layout.adapts_in_recovery))
        counts = _records(wired.signals, layout.signal_district, layout.stage_count)
        cycles = _records(layout.cycle_first, layout.cycle_length)
        flags = _records(wired.core.rules.is_free, has_machine)
        self.add("SIGNALS", ((*before, cycle, *after) for before, cycle, after in zip(counts, cycles, flags)))
        self._add_numbers(STAGE_CYCLES=layout.cycles)
        pools, counts_by_signal = wired.pools, np.bincount(wired.pools.signal, minlength=len(layout.signals))
        self.add("MEMBERS", _records(pools.phase, pools.link, pools.short))
        self.add("POOLS", _records(np.cumsum(counts_by_signal) - counts_by_signal, counts_by_signal))

    def _add_links(self, layout: Layout, links: Array) -> None:
        numbers, blocking, times = np.arange(len(links)), layout.blocking, layout.times
        places = links, layout.head, layout.tail, layout.district, layout.unit, layout.row_first, layout.headroom_first
        flags = layout.is_measured, np.isin(numbers, layout.varying), layout.may_fill, np.isin(numbers, layout.vacating)
        pieces = zip(
            _records(*places, layout.most_ready, layout.least_ready, times.full_age),
            self._feeds("FEEDERS", layout.feed),
            _records(np.cumsum(times.delay) - times.delay, times.delay),
            _records(*flags, layout.capacity, layout.arrivals, layout.burst, times.partial_most, times.partial_least),
        )
        self.add("LAYOUT_LINKS", ((*before, feed, journey, *after) for before, feed, journey, after in pieces))
        self.add("BLOCKING", _records(blocking.source, blocking.target, blocking.room))
        self._add_numbers(ROW_ENVELOPES=layout.envelope, HEADROOM=layout.headroom, SLACK=layout.slack)
        self._add_numbers(MOST=layout.most, LEAST=layout.least, FORCED=layout.forced)
        # Only links with a lost time or a travel time read these.
        self._add_numbers(GREENS_BY_STAGE=layout.greens if times.longest_loss else integers([]))
        self._add_numbers(ROW_INFLOWS=layout.inflows, UNSEEN=layout.unseen if times.longest_delay else integers([]))
        self._add_numbers(ABOVE=blocking.above, BELOW=blocking.below)

    def _add_rules(self, rules: TimingRules) -> None:
        by_signal = (each.T.ravel() for each in (rules.start, rules.joining_first, rules.joining_width))
        self.add("RULE_SLOTS", _records(*by_signal))
        self._add_numbers(RULE_TARGETS=rules.targets, MAY_JOIN=rules.may_join)
        self._add_numbers(NEXT_PHASE=rules.next_phase, GREEN_STEPS=rules.green)

    def _add_meter(self, controller: Controller, wired: WiredLookAhead) -> None:
        if meter := wired.meter:
            intersection_at = {name: at for at, name in enumerate(controller.network.intersections)}
            heads = integers(intersection_at[controller.network.links[name].head] for name in meter.links)
            pieces = zip(
                _records(wired.metered, heads, wired.metered_district, meter.unit),
                self._feeds("METERED_FEEDERS", meter.feed),
                _records(meter.bound, meter.burst, meter.upstream),
            )
            self.add("METERED_LINKS", ((*before, feed, *after) for before, feed, after in pieces))

    def _feeds(self, table: str, feed: Feed) -> Iterator[Entry]:
        """By link, with its feeders added to `table`. The padding is left out."""
        ratio_units = np.broadcast_to(feed.ratio_unit, feed.share.shape[1]).tolist()
        for feeders, shares, ratio_unit in zip(feed.feeder.T.tolist(), feed.share.T.tolist(), ratio_units):
            yield self.add(table, ((feeder, share) for feeder, share in zip(feeders, shares) if share)), ratio_unit

    def _add_numbers(self, **arrays: Array) -> None:
        for name, numbers in arrays.items():
            self.declare(name, NARROWEST, 1)  # the stand-in of an empty table must not look like a division by zero
            self.add(name, numbers.astype(np.int64).ravel().tolist())


def _records(*columns: Array) -> Iterator[tuple[int, ...]]:
    return zip(*(column.astype(np.int64).tolist() for column in columns))
