"""One problem as a whole `symtraffic run` process, with what else is measured of its controller."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import yaml

import symtraffic
from bench import towns
from bench.ordinary.baselines import HeldMaxPressure, Witness, mean_queues
from bench.study.process import run_module
from symtraffic.simulate.policies import Controlled
from symtraffic.verify.checker import verify

CAP_SECONDS = 400


@dataclass(frozen=True)
class Run:
    verdict: str
    seconds: float
    peak_mb: float
    verified: bool = False
    ours: float | None = None  # mean queues, as multiples of max-pressure's
    witness: float | None = None
    controller: symtraffic.Controller | None = None

    @property
    def guaranteed(self):
        return self.verdict == "guaranteed" and self.verified


def town(kind, signals, seed, margin=0.25):
    """Its bounds lie `margin` above the witness's worst case."""
    usual, towns.MARGIN = towns.MARGIN, 1 + margin
    try:
        return towns.town(kind, signals, seed)
    finally:
        towns.MARGIN = usual


def with_buttons(data, seed):
    """A push button at every signal calls one of its phases, within that signal's maximum red."""
    rng, network, calls = Random(seed), data["network"], []
    reds = re.findall(r"max_red\((\w+), (\d+)\)", " ".join(data["spec"]))
    for signal, steps in {network["links"][link]["to"]: steps for link, steps in reds}.items():
        phase = rng.choice(list(network["intersections"][signal]["phases"]))
        calls.append(f"G (input(button_{signal}) -> F[0:{steps}] phase({signal}) == {phase})")
    return {**data, "inputs": ["for each intersection V: button_{V}"], "spec": [*data["spec"], *calls]}


def halved(data):
    """With half of each bound."""
    spec = [re.sub(r"(?<=<= )\d+", lambda bound: str(int(bound[0]) / 2), line) for line in data["spec"]]
    return {**data, "spec": spec}


def run(data, witness=None):
    """With a `witness`, the mean queues are measured too."""
    with TemporaryDirectory() as folder:
        file, out = Path(folder, "problem.yaml"), Path(folder, "out")
        file.write_text(yaml.dump(data, Dumper=yaml.CSafeDumper, sort_keys=False, default_flow_style=None))
        settings = ["report=false", "solver.verify=false", "solver.diagnosis_time=0"]
        finished = run_module("symtraffic", "run", file, *settings, "--out", out, "--json", cap=CAP_SECONDS)
        summary = json.loads(finished.output)
        if summary["verdict"] != "guaranteed":
            return Run(summary["verdict"], finished.seconds, finished.peak_mb)
        problem, controller = symtraffic.load(file), symtraffic.Controller.load(out / summary["controller"])
    ratios = []
    if witness:
        policies = HeldMaxPressure(problem.spec), Controlled(controller), Witness(witness)
        pressure, *others = mean_queues(problem, policies)
        ratios = [queue / pressure for queue in others]
    return Run(
        "guaranteed",
        finished.seconds,
        finished.peak_mb,
        verify(problem, controller).passed,
        *ratios,
        controller=controller,
    )
