"""Running Python in a process of its own, under caps, with its time and its memory."""

import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from bench.study.problems import ROOT
from symtraffic.processes.child import POLL_SECONDS
from symtraffic.processes.family import family, proportional_bytes, resident_bytes
from symtraffic.processes.limits import supervised

MEMORY_CAP_MB = 4096


@dataclass(frozen=True)
class Finished:
    exit_code: int
    output: str
    errors: str
    seconds: float
    peak_mb: float  # summed over the process and its descendants
    cpu_seconds: float

    @property
    def last_words(self) -> str:
        return (self.errors.strip() or self.output.strip() or f"exit code {self.exit_code}").splitlines()[-1]


def run_module(module: str, *arguments: object, cap: float, root: Path = ROOT, shares: bool = False) -> Finished:
    """`python -m module arguments` in `root`. Raises LimitReached after `cap` seconds, or above the memory cap.

    With `shares`, a page that several processes have counts once. That is slow to read, so it is sampled less often.
    """
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return supervised(lambda _: _watched(command, root, shares), time_limit=cap, memory_limit=MEMORY_CAP_MB)


def _watched(command: list[str], root: Path, shares: bool) -> Finished:
    ended, samples = threading.Event(), [0]
    size, pause = (proportional_bytes, 10 * POLL_SECONDS) if shares else (resident_bytes, POLL_SECONDS)

    def weigh() -> None:
        while not ended.wait(pause):
            samples.append(sum(map(size, family(os.getpid())[1:])))

    threading.Thread(target=weigh, daemon=True).start()
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, cwd=root)
    seconds, used = time.perf_counter() - start, os.times()
    ended.set()
    cpu_seconds = used.children_user + used.children_system
    return Finished(done.returncode, done.stdout, done.stderr, seconds, max(samples) / 2**20, cpu_seconds)
