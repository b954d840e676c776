"""The faults, each as a change to the source. When the solver's code moves, move its fault with it."""

from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).absolute().parents[2]


class Fault(NamedTuple):
    pool: str  # the problems on which it can show
    file: str
    right: str
    wrong: str

    @property
    def path(self):
        return (ROOT / "symtraffic" / self.file).resolve()

    def faulty_source(self):
        source = self.path.read_text()
        if source.count(self.right) != 1:
            raise LookupError(f"symtraffic/{self.file} must have `{self.right}` exactly once")
        return source.replace(self.right, self.wrong)


FAULTS = {
    "bounds: the least arrivals in the upper bound": Fault(
        "games", "model/reach.py", "high if upper else low for low, high", "low for low, high"
    ),
    "bounds: the most arrivals in the lower bound": Fault(
        "games", "model/reach.py", "high if upper else low for low, high", "high for low, high"
    ),
    "bounds: no inflow from feeders": Fault("games", "model/reach.py", "queue - sent + inflow", "queue - sent"),
    "bounds: a queue can go negative": Fault("games", "model/reach.py", "queue - sent +", "queue - service +"),
    "bounds: a neighbour's burst is left out": Fault(
        "games", "model/reach.py", "edges[1:] + self._scaled(self._plant.hidden(name))", "edges[1:]"
    ),
    "bounds: supply ratios are left out": Fault(
        "games", "model/network.py", "{turn: share / self.links", "{turn: 1 / self.links"
    ),
    "corners: the links downstream at their emptiest": Fault(
        "games",
        "model/reach.py",
        "self._most_sent(self._own, spans, upper)",
        "self._most_sent(self._own, spans, not upper)",
    ),
    "corners: the feeders at their emptiest": Fault(
        "games", "model/reach.py", "(feeder.link, span, self._upper)", "(feeder.link, span, not self._upper)"
    ),
    "corners: a short link is taken to be monotone": Fault(
        "games", "model/reach.py", "and network.is_short(link):", "and False:"
    ),
    "corners: only the first demand box": Fault(
        "games", "symbolic/abstraction.py", "range(len(self._cycle[0].arrivals))", "range(1)"
    ),
    "corners: the upper corner where it is not the worst": Fault(
        "games", "symbolic/solved.py", "CornerArena if monotone else RelationArena", "CornerArena"
    ),
    "rounding: `<` is read as `<=` on a cut": Fault(
        "games", "model/reach.py", "self._scaled(cut.value) - (not cut.inclusive)", "self._scaled(cut.value)"
    ),
    "rounding: an atom takes in one cell too many": Fault(
        "games",
        "model/partition.py",
        "else bisect_right(self.cuts, cut)",
        "else bisect_right(self.cuts, cut) + (cut in self.cuts)",
    ),
    "rounding: a plan's inflow is rounded down": Fault(
        "towns",
        "plans/roads.py",
        "-(-sent[self.feeder] * self._above // self._below).sum",
        "(sent[self.feeder] * self._above // self._below).sum",
    ),
    "automata: a window never counts down": Fault(
        "games",
        "spec/progression.py",
        "last - (last != FOREVER))",
        "last if operator == 'F' else last - (last != FOREVER))",
    ),
    "automata: X speaks of the present step": Fault(
        "games",
        "spec/progression.py",
        "            if first:\n                return later",
        "            if first:\n                return self._step(operands[0], letter)",
    ),
    "automata: Spot's colours are dropped": Fault(
        "games", "spec/general.py", "safety = spot.is_safety_automaton(automaton)", "safety = True"
    ),
    "automata: U is its own dual": Fault("games", "spec/shape.py", '"-+|&GFRUMW"', '"-+|&GFURMW"'),
    "automata: F is split like G": Fault("games", "spec/rewrite.py", 'top.operator in "GX"', 'top.operator in "FGX"'),
    "automata: a flow atom ignores the room downstream": Fault(
        "games",
        "spec/rewrite.py",
        "phases_by_room.setdefault(conjunction(*room), [])",
        "phases_by_room.setdefault(TRUE, [])",
    ),
    "automata: an estimate is taken for the queue": Fault(
        "games", "spec/rewrite.py", "atom.cut.value - bursts[atom.link]", "atom.cut.value"
    ),
    "fixpoints: out_sink is left out": Fault(
        "games", "symbolic/solved.py", "product.legal & ~overflow", "product.legal"
    ),
    "fixpoints: some initial boxes pass for all": Fault(
        "games", "symbolic/solved.py", "if initial <= self.winning:", "if not initial <= ~self.winning:"
    ),
    "fixpoints: safety stops after one round": Fault("games", "symbolic/game.py", "if kept == states:", "if True:"),
    "fixpoints: a recurrence does not shrink": Fault(
        "games", "symbolic/game.py", "if goals[turn].states != states:", "if False:"
    ),
    "fixpoints: a child may show any colour": Fault(
        "games", "symbolic/game.py", "allowed & ~arena.product.showing(node.colours - child.colours)", "allowed"
    ),
    "fixpoints: the controller picks the demand box": Fault(
        "games", "symbolic/arena.py", "all_of(~box.preimage(~target)", "any_of(~box.preimage(~target)"
    ),
    "strategy: the free steps never run out": Fault(
        "games", "symbolic/strategy.py", "jumps, base + mode + 1)", "jumps, base + mode)"
    ),
    "strategy: the turn never passes": Fault(
        "games", "symbolic/strategy.py", "starts[(turn + 1) % len(rank.goals)]", "starts[turn]"
    ),
    "recovery: there is no fallback": Fault(
        "games", "symbolic/engine.py", "fallback = _fallback(blind, task.slack, writer)", "fallback = ()"
    ),
    "recovery: every register is reset": Fault("games", "symbolic/engine.py", "variable not in kept,", "True,"),
    "contracts: no inflow from other parts": Fault(
        "streets", "model/contracts.py", "high + network.most_inflow(name)", "high"
    ),
    "contracts: other parts never block": Fault(
        "towns", "model/contracts.py", "if limit < network.flow_limit(name, phase, high=False):", "if False:"
    ),
    "contracts: a promise to settle is not kept": Fault(
        "streets", "synthesis/compose/part.py", "for name in links if name in contracts.settled)", "for name in ())"
    ),
    "contracts: a promise on a queue is not kept": Fault(
        "streets", "synthesis/compose/part.py", "< stated.get(name, links[name].capacity)]", "< 0]"
    ),
    "contracts: a game ignores the plan's phases": Fault(
        "towns", "synthesis/compose/part.py", "< len(intersection.phases):", "< 0:"
    ),
    "shared parts: the links of a mirror image are mixed up": Fault(
        "towns", "synthesis/compose/part.py", "return problem, order", "return problem, tuple(network.links)"
    ),
    "shared parts: the key leaves out the surroundings": Fault(
        "streets",
        "synthesis/compose/jobs.py",
        "repr(self).encode()",
        "repr((self.problem.plant.network, self.problem.lines)).encode()",
    ),
    "shared parts: the key leaves out the goals": Fault(
        "streets", "synthesis/compose/jobs.py", "repr(self).encode()", "repr(self.problem.plant).encode()"
    ),
    "plans: a full link never blocks": Fault(
        "towns", "plans/roads.py", "np.minimum(allowed, self.least[links, phases])", "self.least[links, phases]"
    ),
    "plans: the cycle is not closed": Fault(
        "towns", "plans/envelope.py", "if not (growth := np.maximum(rows[-1] - row, 0)).any()", "if (growth := 0) == 0"
    ),
    "plans: the mildest allowed phase is counted on": Fault(
        "towns", "plans/push.py", "np.max(list(map(self.roads.received", "np.min(list(map(self.roads.received"
    ),
    "plans: bursts are not passed on": Fault(
        "towns", "plans/push.py", "own + roads.received(bursts * passing) * is_fed, bursts", "own, bursts"
    ),
    "plans: goals are judged without the bursts": Fault(
        "towns", "plans/push.py", "np.where(self.planned, rows + self.bursts,", "np.where(self.planned, rows,"
    ),
    "plans: the envelope starts from empty links": Fault(
        "towns", "plans/envelope.py", "[push.pools.summed(start) * push.planned], 0", "[start * 0], 0"
    ),
    "plans: goals are judged without the lead": Fault(
        "streets", "plans/goals.py", "accepts(views[:lead], views[lead:])", "accepts([], views[lead:])"
    ),
    "plans: liveness is not judged": Fault("towns", "plans/monitor.py", "(self._is_safety or", "(True or"),
    "pools: there is no reserve": Fault("towns", "plans/push.py", "self.bursts + self.pools.reserve", "self.bursts"),
    "pools: a turn may last for ever": Fault(
        "towns", "plans/timing_rules.py", "longest_turn else FORBIDDEN", "longest_turn else age"
    ),
    "limits: a bound is left out": Fault("towns", "plans/leeway.py", "min(always, anything[at])", "anything[at]"),
    "limits: a bound that settles is left out": Fault(
        "towns", "plans/leeway.py", "min(in_the_end, anything[at])", "anything[at]"
    ),
    "limits: other goals hold nothing back": Fault(
        "towns", "plans/leeway.py", "np.minimum(limits[:, at], top), limits", "limits[:, at], limits"
    ),
    "limits: a link may block its feeders": Fault(
        "towns", "plans/leeway.py", "np.minimum(roads.free_flow_levels, anything)", "anything"
    ),
    "limits: out_sink is left out": Fault("towns", "plans/leeway.py", "roads.sure_capacity if never_full else ", ""),
    "timing rules: they are dropped": Fault(
        "towns", "plans/leeway.py", "any(target < 0 for row in rule for target in row)", "False"
    ),
    "timing rules: a goal on two signals leaves them free": Fault(
        "towns", "plans/leeway.py", "rules.pop(name, None)", "pass"
    ),
    "timing rules: liveness needs no phase": Fault(
        "towns", "plans/timing_rules.py", "or _meets_acceptance(rule, monitor, views)", "or True"
    ),
    "intakes: the cycle is not closed": Fault(
        "roads", "plans/intakes.py", "max(entry, run(entry, inflows[lead:])[-1])", "0"
    ),
    "intakes: no burst reaches them": Fault(
        "roads", "plans/intakes.py", "Intake(rate, row, _burst(envelope, name),", "Intake(rate, row, 0,"
    ),
    "intakes: a game ignores their burst": Fault(
        "roads", "model/contracts.py", "Fraction(intake.limit - intake.rate, unit)", "0"
    ),
    "intakes: a game ignores their rate": Fault(
        "roads", "model/contracts.py", "high + Fraction(intake.rate, unit)", "high"
    ),
    "workloads: nothing is added for rounding": Fault(
        "roads", "plans/workloads.py", "arrivals + rate + rounding", "arrivals + rate"
    ),
    "workloads: an intake adds nothing": Fault(
        "roads", "plans/workloads.py", "arrivals + rate + rounding", "arrivals + rounding"
    ),
    "workloads: bursts are not handed on": Fault(
        "roads", "plans/workloads.py", "spread(roads.bursts + burst)", "roads.bursts + burst"
    ),
    "workloads: a game may use the whole bound": Fault(
        "roads", "synthesis/compose/part.py", ".bound - plan.leeway.upstream(network, name)", ".bound"
    ),
    "workloads: a plan expects no burst of them": Fault(
        "roads", "plans/push.py", "workloads[name].bound if name", "0 if name"
    ),
    "workloads: a plan expects nothing of them on red": Fault(
        "roads",
        "plans/push.py",
        "np.where(rates < 0, most, rates)",
        "np.where(rates < 0, most, rates * (most > 0))",
    ),
    "ranges: the wrong end of a ratio feeds": Fault(
        "varied games", "model/reach.py", "turn_range(link)[upper]", "turn_range(link)[not upper]"
    ),
    "ranges: the wrong end of a ratio blocks": Fault(
        "varied games",
        "model/reach.py",
        "per_room(name, phase, high=not hindered)",
        "per_room(name, phase, high=hindered)",
    ),
    "ranges: the wrong end of a saturation flow serves": Fault(
        "varied games", "model/reach.py", "phase, high=not hindered, age=age)", "phase, age=age)"
    ),
    "ranges: an open flow counts for the controller": Fault(
        "varied games", "spec/rewrite.py", "high=positive)", "high=not positive)"
    ),
    "ranges: a plan counts on the high saturation flow": Fault(
        "varied towns", "plans/roads.py", "self.down(low_flows)", "self.down(flows)"
    ),
    "ranges: a plan counts on the low ratio": Fault(
        "varied towns", "plans/roads.py", "turns[name], upwards", "turn_range(name).low, upwards"
    ),
    "freeways: the whole queue can leave": Fault(
        "varied games", "model/reach.py", "_times(queue, self._own.free_flow), service", "queue, service"
    ),
    "freeways: a plan serves a link above its meter": Fault(
        "varied towns", "plans/roads.py", "min(self.least[at], *self.down([rate]))", "self.least[at]"
    ),
    "freeways: a plan takes a short cell to be monotone": Fault(
        "varied towns", "plans/roads.py", " and not network.is_short(name)", ""
    ),
    "freeways: a plan serves the whole queue": Fault(
        "varied towns", "plans/push.py", "roads.ready(row, upwards=False)", "row"
    ),
    "times: a game loses no time": Fault("timed games", "model/reach.py", ", age=age)", ")"),
    "times: a green's age outlasts a red": Fault(
        "timed games", "spec/translate.py", "Edge(negation(green), 0)", "Edge(negation(green), age)"
    ),
    "times: moving vehicles are no burst": Fault(
        "timed games", "model/plant.py", "demand.with_bursts(network.most_moving)", "demand"
    ),
    "times: vehicles surely arrive at once": Fault(
        "timed games", "model/reach.py", "if upper or link not in plant.moving else", "if True else"
    ),
    "times: a flow is sure on a young green": Fault(
        "timed games", "spec/rewrite.py", "age = None if high else 0", "age = None"
    ),
    "times: a plan loses no time": Fault(
        "timed towns", "plans/push.py", "roads.times.least(self._least, youngest)", "self._least"
    ),
    "times: a plan's vehicles arrive at once": Fault(
        "timed towns",
        "plans/push.py",
        "journeys.arriving(at, self.entering(self.sent(row, step)))",
        "self.entering(self.sent(row, step))",
    ),
    "times: a plan has no late vehicles": Fault(
        "timed towns", "plans/push.py", "(roads.bursts + roads.late)", "roads.bursts"
    ),
    "times: a plan's moving vehicles take no room": Fault(
        "timed towns",
        "plans/roads.py",
        "min(network.sure_capacity(name), _VAST)",
        "min(network.links[name].capacity, _VAST)",
    ),
    "times: no vehicles from other parts are late": Fault(
        "timed streets", "model/contracts.py", "bursts[name] += network.most_late(name)", "pass"
    ),
    "inputs: the controller picks them": Fault(
        "reacting games",
        "symbolic/product.py",
        "return ~self.for_some_inputs(~states)",
        "return self.for_some_inputs(states)",
    ),
    "inputs: an assumption's long run is the wrong way round": Fault(
        "reacting games", "symbolic/product.py", "excuses.append(complement(condition))", "excuses.append(condition)"
    ),
    "inputs: two of them change places in an assumption": Fault(
        "reacting games",
        "spec/assumptions.py",
        "[Input(name) for name in self.inputs]",
        "[Input(name) for name in self.inputs[::-1]]",
    ),
    "inputs: a plan takes free ones to be off": Fault(
        "reacting towns", "plans/blind_monitor.py", "*[OFF | ON] * (self._inputs", "*[OFF] * (self._inputs"
    ),
    "inputs: a plan takes assumed ones to be off": Fault(
        "reacting towns", "plans/blind_monitor.py", "ON if letter >> bit & 1 else OFF for bit", "OFF for bit"
    ),
    "sums: a cell costs its best end": Fault(
        "reacting games", "spec/sums.py", "rising=weight > 0)", "rising=weight < 0)"
    ),
    "sums: bursts are left out": Fault(
        "reacting games", "spec/rewrite.py", "Cut(atom.cut.value - hidden, atom", "Cut(atom.cut.value, atom"
    ),
    "sums: a cell costs half": Fault(
        "reacting games", "spec/sums.py", "int(amount * scale) -", "int(amount * scale / 2) -"
    ),
    "sums: a plan subtracts the longest queue": Fault(
        "reacting towns", "plans/goals.py", "max(weight.numerator, 0) * (scale", "weight.numerator * (scale"
    ),
    "sums: a plan leaves out the weights": Fault(
        "reacting towns",
        "plans/goals.py",
        "max(weight.numerator, 0) * (scale // weight.denominator)",
        "(weight > 0) * scale",
    ),
    "impossible: the demand picks the next box": Fault(
        "lost games",
        "symbolic/arena.py",
        "self.space.all_of(box.preimage(target) for",
        "self.space.all_of(~box.preimage(~target) for",
    ),
    "impossible: a sum counts only where it surely holds": Fault(
        "lost games", "symbolic/solved.py", "optimistic = arena_type is OptimisticArena", "optimistic = False"
    ),
    "impossible: some starts stand for all": Fault(
        "lost games", "synthesis/diagnosis/proofs.py", 'hopeless = coverage == "not_found"', "hopeless = True"
    ),
    "impossible: a gridlock needs no cycle": Fault(
        "lost games", "synthesis/diagnosis/proofs.py", "and stuck.isdisjoint(links[name].turns):", "and False:"
    ),
    "impossible: a gridlock needs no full start": Fault(
        "lost games", "synthesis/diagnosis/proofs.py", "if problem.initial[name].high == link.capacity}", "}"
    ),
    "impossible: every link passes on all that it gets": Fault(
        "lost games",
        "synthesis/diagnosis/overload.py",
        "network.links if problem.solver.out_sink else",
        "network.links if True else",
    ),
    "impossible: no two links are green at once": Fault(
        "lost games",
        "model/load.py",
        "at_once = max(sum(link in green for link in links) for green in intersection.phases.values())",
        "at_once = 1",
    ),
    "impossible: a contradiction tries no long queue": Fault(
        "lost games", "spec/joint.py", "    return samples\n", "    return samples[:1]\n"
    ),
    "loader: a burst is read as half": Fault(
        "spellings",
        "config/traffic.py",
        'fields["burst"].quantity(units, "count"))',
        'fields["burst"].quantity(units, "count") / 2)',
    ),
    "loader: the last case's burst counts": Fault(
        "spellings", "config/traffic.py", "max(each.burst, bursts.get(name, ZERO))", "each.burst"
    ),
    "loader: a mean's confidence is ignored": Fault(
        "spellings",
        "config/traffic.py",
        "burst_for(mean, rate, confidence)",
        "burst_for(mean, rate, DEFAULT_CONFIDENCE)",
    ),
    "loader: a foot is 30 cm": Fault("spellings", "spec/units.py", '"ft": "0.3048"', '"ft": "0.3"'),
    "loader: a queue's length fills one lane": Fault(
        "spellings", "spec/units.py", "size *= self.lanes[link]", "size *= self.lanes[link] if unit.per_lane else 1"
    ),
    "loader: a travel time is rounded down": Fault(
        "spellings", "config/street.py", "math.ceil(high))", "math.floor(high))"
    ),
    "loader: an offset runs backwards": Fault("spellings", "config/plan.py", "first = -_steps(", "first = _steps("),
    "loader: a loop has no exceptions": Fault(
        "spellings", "config/loops.py", "for typed in exceptions:", "for typed in ():"
    ),
    "loader: rings lose their meters": Fault(
        "spellings",
        "config/network.py",
        "other = green.get(link, rate)",
        "other = green.get(link, None if len(movements) > 1 else rate)",
    ),
    "runtime: the position in a plan skips a step": Fault(
        "driven towns", "controller/lookahead/backup.py", "            positions[1],\n", "            positions[2],\n"
    ),
    "runtime: a plan repeats from its lead-in": Fault(
        "driven towns",
        "controller/lookahead/layout.py",
        "self.lead + (steps - self.lead) % self.period",
        "(steps - self.lead) % self.period",
    ),
    "runtime: a plan's phases come a step early": Fault(
        "driven towns", "controller/lookahead/backup.py", "turns = positions.take(", "turns = (positions + 1).take("
    ),
    "runtime: the look-ahead makes no test": Fault(
        "driven towns",
        "controller/lookahead/backup.py",
        "return self._safe(outlook, ways, leaving, ways.has_second & ~is_open, self._tolerated(outlook, recovering))",
        "return np.where(leaving, ways.first, backup.schedule)",
    ),
    "runtime: registers keep their values": Fault(
        "driven games",
        "controller/stepping.py",
        "evaluate(register.update, values) for register",
        "values[register.variable] for register",
    ),
    "runtime: inputs are read as off": Fault(
        "driven games", "controller/stepping.py", "values[variable] = int(reading.rounded)", "values[variable] = 0"
    ),
}
