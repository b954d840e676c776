"""Runs as CSV: a row for each policy and step."""

import csv
import io
from collections.abc import Sequence

from symtraffic.files import csv_cell
from symtraffic.simulate.closed_loop import Trace


def trace_text(traces: Sequence[Trace]) -> str:
    network = traces[0].network
    stream = io.StringIO()
    writer = csv.writer(stream)
    fed = traces[0].arrivals.max(axis=0) > 0
    writer.writerow(
        [
            *("policy", "step", "outside_guarantee", "turned_away"),
            *(f"queue({link})" for link in network.links),
            *(f"phase({name})" for name in network.intersections),
            *(f"arrivals({link})" for link, has_any in zip(network.links, fed) if has_any),
        ]
    )
    names = [list(map(csv_cell, intersection.phases)) for intersection in network.intersections.values()]
    for trace in traces:
        recovering = set(trace.recovering)
        for step, (queues, phases, arrivals) in enumerate(zip(trace.queues, trace.phases, trace.arrivals)):
            writer.writerow(
                [
                    *(trace.policy, step, int(step in recovering), float(trace.refused[step].sum())),
                    *queues.tolist(),
                    *(known[phase] for known, phase in zip(names, phases)),
                    *arrivals[fed].tolist(),
                ]
            )
    return stream.getvalue()
