#!/usr/bin/env python3
"""Print an irregular town for which a controller is known to exist: `towns.py KIND SIGNALS [SEED]`.

Streets are missing or one-way, some junctions have left-turn bays, and every number is uneven. Steps are 5 s.

plain    arrivals bounded step by step; `G` bounds.
bursty   rate-and-burst arrivals.
surge    some signals also serve two car parks, either of which may surge, so no fixed-time plan keeps up.
recover  the roads start congested; `F G` bounds.
drain    the same start; each long queue must drain again, `G (queue >= a -> F queue <= b)`.

The witness. Each signal runs a cycle of its own length, and gives the car parks' slot to the longer of the two.
Capacities leave it room never to be blocked, so it is monotone, and its run from the highest start under
the highest steady demand bounds every run. Bursts b add at most (I - R')^-1 b, for turn ratios R.
The spec's bounds lie a quarter above all that, so `not_found` on a town is always the solver's failure.
"""

import math
import random
import sys

import numpy as np
import yaml

KINDS = ("plain", "bursty", "surge", "recover", "drain")
HEADINGS = {"e": (0, 1), "s": (1, 0), "w": (0, -1), "n": (-1, 0)}  # clockwise
CYCLES, COMMON = (8, 10, 12, 15, 20, 24, 30), 120
LANE, BUSIEST, MARGIN = 2.5, 0.85, 1.25  # vehicles a green step; the most used of any green
PARK_SLOT, PARK_SURGE = 0.45, 0.4  # as shares of the cycle


def streets(n, rng):
    """The junctions, and each approach as (junction, heading): the junction before it, or None."""
    side = math.ceil(math.sqrt(n))
    nodes = [divmod(k, side) for k in range(n)]
    approaches, known = {}, set(nodes)
    for i, j in nodes:
        for heading, (di, dj) in HEADINGS.items():
            before, back = (i - di, j - dj), "wnes"["eswn".index(heading)]
            if before not in known:
                if rng.random() < 0.8:
                    approaches[(i, j), heading] = None
            elif heading in "es" and (draw := rng.random()) > 0.12:
                if draw > 0.2:
                    approaches[(i, j), heading] = before
                if not 0.2 < draw < 0.28:
                    approaches[before, back] = (i, j)
    for node in nodes:
        for axis in ("ew", "ns"):
            if not any((node, heading) in approaches for heading in axis):
                approaches[node, axis[0]] = None
    return nodes, approaches


def network(kind, n, rng):
    nodes, approaches = streets(n, rng)
    signal = {node: "v{}_{}".format(*node) for node in nodes}
    bays = {node for node in nodes if rng.random() < 0.25}
    parks = {node for node in nodes if kind == "surge" and node not in bays and rng.random() < 0.4}

    def lanes(node, heading):
        name = heading + signal[node][1:]
        return {name: 0.8, name + "L": 0.2} if node in bays and heading in "ew" else {name: 1}

    def turns(node, ratios):
        ahead = {h: (node[0] + HEADINGS[h][0], node[1] + HEADINGS[h][1]) for h in ratios}
        ahead = {h: to for h, to in ahead.items() if approaches.get((to, h)) == node}
        return {name: round(ratios[h] * part, 2) for h, to in ahead.items() for name, part in lanes(to, h).items()}

    links, phases = {}, {name: {} for name in signal.values()}

    def add(name, node, before, phase, flow, ratios):
        links[name] = {
            "from": signal.get(before),
            "to": signal[node],
            "saturation_flow": flow,
            "turns": turns(node, ratios),
        }
        phases[signal[node]].setdefault(phase, []).append(name)

    for (node, heading), before in approaches.items():
        right, left = ("eswn"[("eswn".index(heading) + turn) % 4] for turn in (1, 3))
        ratios = {heading: rng.uniform(0.5, 0.65), right: rng.uniform(0.05, 0.15), left: rng.uniform(0.05, 0.12)}
        main, *bay = lanes(node, heading)
        if bay:
            add(bay[0], node, before, "left", 2, {left: 0.9})
            del ratios[left]
        add(main, node, before, "ew" if heading in "ew" else "ns", LANE * rng.choice([1, 2, 2]), ratios)
    for node in sorted(parks):
        ratios = {heading: rng.uniform(0.05, 0.15) for heading in "ew"}
        for park in "pq":
            add(park + signal[node][1:], node, None, park, LANE, ratios)
    return links, phases


class Turns:
    """The matrix R' of turn ratios, as a list of its entries."""

    def __init__(self, links):
        at = {name: number for number, name in enumerate(links)}
        entries = [(at[name], at[to], ratio) for name in links for to, ratio in links[name]["turns"].items() if ratio]
        self.sources, self.targets = (np.array([entry[end] for entry in entries], dtype=int) for end in (0, 1))
        self.ratios = np.array([ratio for _, _, ratio in entries])

    def received(self, sent):
        return np.bincount(self.targets, self.ratios * sent[self.sources], len(sent))

    def spread(self, amounts):
        """(I - R')^-1 amounts."""
        total = amounts
        while ((more := amounts + self.received(total)) > total).any():
            total = more
        return total

    def room_for(self, sent):
        """By link, the room whose equal shares each take what a feeder sends."""
        largest = np.zeros(len(sent))
        np.maximum.at(largest, self.targets, self.ratios * sent[self.sources])
        return largest * np.bincount(self.targets, minlength=len(sent))


def cycle(phases, need, min_green):
    """The shortest cycle that serves `need`, the share of green by link, as the phase of each step. Or None."""
    for length in CYCLES:
        shares = {
            p: PARK_SLOT if p == "p" else max(need[name] for name in green) for p, green in phases.items() if p != "q"
        }
        greens = {p: max(min_green, math.ceil(share * length)) for p, share in shares.items()}
        if (spare := length - sum(greens.values())) >= 0:
            greens[max(("ew", "ns"), key=shares.get)] += spare
            return [p for p, steps in greens.items() for _ in range(steps)]


def town(kind, n, seed):
    rng = random.Random(f"{kind} {n} {seed}")
    links, phases = network(kind, n, rng)
    names = list(links)
    flow = np.array([links[name]["saturation_flow"] for name in names])
    turns = Turns(links)
    park = np.array([name[0] in "pq" for name in names])
    entry = np.array([links[name]["from"] is None for name in names]) & ~park
    slot = np.array([name[0] == "p" for name in names])  # stands for both car parks, and never runs empty
    weight = np.array([rng.uniform(0.5, 1) if e else 0.1 * (rng.random() < 0.3) for e in entry]) * flow * ~park
    min_green = {v: rng.choice([2, 2, 3, 3, 4, 5]) for v in phases}

    for scale in 0.5 * 0.93 ** np.arange(60):
        rate = np.round(weight * scale, 2)
        need = dict(zip(names, turns.spread(rate + slot * flow * (PARK_SLOT + 1 / CYCLES[0])) / flow / BUSIEST))
        plan = {v: cycle(phases[v], need, min_green[v]) for v in phases}
        if all(plan.values()):
            break
    heads = [links[name]["to"] for name in names]
    length = np.array([len(plan[v]) for v in heads])
    green = np.array(
        [[name in phases[v][plan[v][t % len(plan[v])]] for name, v in zip(names, heads)] for t in range(COMMON)]
    )

    def run(queues):
        """The highest and the last queues of one common period."""
        highest = queues
        for served in green:
            sent = served * np.where(slot, flow, np.minimum(queues, flow))
            queues = (queues - sent + turns.received(sent) + rate) * ~park
            highest = np.maximum(highest, queues)
        return highest, queues

    # A start that one period does not raise bounds all later periods.
    settled, slack = np.zeros(len(names)), 0.01 * turns.spread(np.ones(len(names)))
    while (run(settled + slack)[1] > settled + slack + 1e-9).any():
        settled = run(settled)[1]
    settled += slack
    steady = run(settled)[0]
    start = np.ceil(2.5 * steady + 5) if kind in ("recover", "drain") else np.ones(len(names))
    peak, queues = steady, start * ~park
    while (queues > settled + 1e-9).any():
        highest, queues = run(queues)
        peak = np.maximum(peak, highest)

    burst = np.array([rng.randint(3, 12) if e and kind == "bursty" else 0 for e in entry])
    surge = PARK_SURGE * flow
    extra = turns.spread(burst) + park * surge * length * 3  # the two car parks together hold under three cycles' surge
    bound = np.ceil(MARGIN * (steady + extra) + 1)
    top = np.ceil(MARGIN * (peak + extra) + 1)
    room = np.maximum(turns.room_for(flow), 1)
    for name, capacity in zip(names, np.ceil(top + room)):
        links[name]["capacity"] = int(capacity) + rng.randint(0, 8)

    box = {name: {"rate": float(r), "burst": int(b)} if b else float(r) for name, r, b in zip(names, rate, burst) if r}
    boxes = [dict(box) for _ in range(1 + bool(park.any()))]
    for v in (v for v in phases if "p" in phases[v]):
        for each, letter in zip(boxes, rng.sample("pq", 2)):
            each[letter + v[1:]] = PARK_SURGE * LANE
    spec = [f"min_green({v}, {min_green[v]})" for v in phases]
    spec += [f"max_red({name}, {steps + 6})" for name, steps, p in zip(names, length, park) if not p]
    goal = {"recover": "F G queue({0}) <= {1:.0f}", "drain": "G (queue({0}) >= {2:.0f} -> F queue({0}) <= {1:.0f})"}
    limits = bound if kind in goal else top
    spec += [goal.get(kind, "G queue({0}) <= {1:.0f}").format(name, b, b + 3) for name, b in zip(names, limits)]
    return {
        "network": {
            "time_step": 5,
            "links": {name: {key: value for key, value in link.items() if value} for name, link in links.items()},
            "intersections": {v: {"phases": each} for v, each in phases.items()},
        },
        "demand": boxes,
        "initial": {name: int(x) for name, x in zip(names, start)} if kind in goal else {"default": 1},
        "spec": spec,
    }, plan


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4) or sys.argv[1] not in KINDS:
        sys.exit(__doc__)
    problem, _ = town(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) == 4 else 0)
    yaml.safe_dump(problem, sys.stdout, sort_keys=False, default_flow_style=None, width=10**6)
