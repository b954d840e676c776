"""Random lines of a spec, as formulas and in one of their spellings."""

from fractions import Fraction

from symtraffic.model.partition import Cut
from symtraffic.spec.formula import FlowBelow, Green, Input, Op, QueueBelow, Shows, SumBelow, conjunction, negation


def _always(formula, steps=None):
    return Op("G", (formula,), steps)


def _eventually(formula, steps=None):
    return Op("F", (formula,), steps)


def _at_least(state, steps):
    return _always(Op("|", (state, Op("X", (negation(state),)), _always(state, (1, steps)))))


def _rounding(pen, steps, side):
    """A time that is rounded to `steps`, from above if `side` is 1."""
    return (
        pen.in_unit((steps + side * Fraction(pen.either(0, 1, 2), 3)) * pen.time_step, {"s": 1})
        if pen.time_step
        else steps
    )


def spec(rng, pen, network, inputs):
    formulas, entries = [], []
    for kind in [_bounds, *rng.sample([_bounds, _least_greens, _longest_red, _deadline, _sum], 3)]:
        meant, written = kind(rng, pen, network, inputs)
        formulas += meant
        entries += written
    return formulas, entries


def _bounds(rng, pen, network, _):
    prefix, share, is_strict = rng.choice(("", "main", "side")), Fraction(rng.randint(5, 9), 10), rng.random() < 0.3
    links = [name for name in network.links if name.startswith(prefix)]
    left_out = rng.sample(links, 1) if len(links) > 1 and rng.random() < 0.5 else []
    cuts = {name: Cut(share * network.links[name].capacity, not is_strict) for name in links if name not in left_out}
    is_eventual = rng.random() < 0.3
    formulas = [_always(QueueBelow(name, cut)) for name, cut in cuts.items()]
    frame = pen.either("F G ", "FG ", "<> [] ") if is_eventual else pen.either("G ", "□ ")

    def bound(name, level):
        below, above = ("<", ">=") if is_strict else (pen.either("<=", "≤"), ">")
        return frame + pen.either(f"queue({name}) {below} {level}", f"!(queue({name}) {above} {level})")

    header = f"for each link L{f' in {prefix}*' * bool(prefix)}" + "".join(f" except {name}" for name in left_out)
    body = bound("L", f"{pen.number(share)} * capacity(L)")
    apart = [bound(name, pen.queue(cut.value, name)) for name, cut in cuts.items()]
    entries = pen.either([{header: body}], [{header: [body]}], [f"{header}: {body}"], apart, apart)
    return [_eventually(each) if is_eventual else each for each in formulas], entries


def _least_greens(rng, pen, network, _):
    steps = rng.randint(2, 4)
    signals = network.intersections
    rules = [[_at_least(Shows(name, phase), steps) for phase in each.phases] for name, each in signals.items()]
    loop = [{"for each intersection V": f"min_green(V, {_rounding(pen, steps, -1)})"}]
    apart = [
        " & ".join(f"min_green({name}, {phase}, {pen.window(steps)})" for phase in signals[name].phases)
        for name in signals
    ]
    return [conjunction(*each) for each in rules], pen.either(loop, apart)


def _longest_red(rng, pen, network, _):
    link, steps = rng.choice(list(network.links)), rng.randint(20, 30)
    time = _rounding(pen, steps, 1)
    text = pen.either(f"max_red({link}, {time})", f"G F[0:{time}] green({link})")
    return [_always(_eventually(Green(link), (0, steps)))], [text]


def _deadline(rng, pen, network, inputs):
    link, first, flow = rng.choice(list(network.links)), rng.randint(1, 3), Fraction(rng.randint(1, 4), 4)
    cause, words = (Input(inputs[0]), f"input({inputs[0]})") if inputs else (Green(link), f"green({link})")
    due = _eventually(negation(FlowBelow(link, Cut(flow, False))), (first, first + 4))
    window = f"F[{_rounding(pen, first, -1)}:{_rounding(pen, first + 4, 1)}] flow({link}) >= {pen.flow(flow, link)}"
    return [_always(Op("|", (negation(cause), due)))], [
        pen.either(f"G ({words} -> {window})", f"G (!{words} | {window})")
    ]


def _sum(rng, pen, network, _):
    terms = [(name, Fraction(rng.choice((1, 2, "0.5")))) for name in rng.sample(list(network.links), 2)]
    amount = " + ".join(f"{pen.number(weight)}*queue({name})" for name, weight in terms[:: pen.either(1, -1)])
    limit = Fraction(rng.randint(5, 8))
    return [_always(SumBelow(tuple(sorted(terms)), Cut(limit)))], [f"G {amount} <= {pen.count(limit)}"]


def assumption(rng, pen, name):
    """Assuming less is safe, so its window is rounded the other way."""
    gap = rng.randint(2, 9)
    formula = _always(Op("|", (negation(Input(name)), _always(negation(Input(name)), (1, gap)))))
    return formula, f"G (input({name}) -> G[{pen.window(1)}:{_rounding(pen, gap, 1)}] !input({name}))"
