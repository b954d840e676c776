"""Solves jobs on all cores, each once, and keeps the won ones on disk so that an interrupted run resumes."""

from collections.abc import Sequence
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

from symtraffic.controller.inputs import Inputs
from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError
from symtraffic.model.demand import Demand
from symtraffic.problem import SolverSettings
from symtraffic.processes.jobs import run_jobs
from symtraffic.synthesis.compose.jobs import Job, JobOutcome
from symtraffic.synthesis.progress import Observer

_FIRST_BATCH = 8
_ENOUGH_FAILURES = 6


class PartSolver:
    def __init__(self, settings: SolverSettings, observer: Observer) -> None:
        self._settings, self._observer = settings, observer
        self._outcomes: dict[str, JobOutcome] = {}
        self._unpaid: dict[str, int] = {}

    def outcome(self, job: Job) -> JobOutcome | None:
        """None if the job is still to be tried, or is worth trying again with its larger budget."""
        if job.key not in self._outcomes:
            self._recall(job.key)
        known = self._outcomes.get(job.key)
        return None if known and known.gave_up and known.spent < job.nodes else known

    def newly_spent(self, job: Job) -> int:
        """What a lost job cost, the first time that this is asked. A won one is free, as it is when a run resumes."""
        return self._unpaid.pop(job.key, 0)

    def solve(self, proposals: Sequence[Sequence[Job]]) -> None:
        """It gives up on a proposal's jobs once many are lost, and does so whatever order they finish in."""
        queues = [list({job.key: job for job in jobs}.values()) for jobs in proposals]
        total, done, taken, size = len({job.key for jobs in queues for job in jobs}), 0, 0, _FIRST_BATCH
        while queues := [jobs for jobs in queues if taken < len(jobs) and not self._is_hopeless(jobs[:taken])]:
            due = {job.key: job for jobs in queues for job in jobs[taken : taken + size]}
            batch = [job for job in due.values() if self.outcome(job) is None]
            done, taken, size = done + len(due), taken + size, 4 * size
            finished = run_jobs(Job.solve, batch, jobs=self._settings.jobs, scheduler=self._settings.scheduler)
            with closing(finished):
                for count, (position, outcome) in enumerate(finished, done - len(batch) + 1):
                    if isinstance(outcome, Exception):
                        raise outcome
                    self._keep(batch[position], outcome)
                    self._observer.progress(f"solved {min(count, total)} of {total} different parts")

    def _is_hopeless(self, jobs: Sequence[Job]) -> bool:
        lost = sum(self._outcomes[job.key].part is None for job in jobs)
        return lost >= max(_ENOUGH_FAILURES, len(jobs) / 2)

    def _recall(self, key: str) -> None:
        if (path := self._path(key)) and path.exists():
            with suppress(InputError):  # a damaged file only costs the time to solve the part again
                saved = Controller.load(path)
                if saved.spec == _label(key):
                    self._outcomes[key] = JobOutcome("guaranteed", saved.parts[0])

    def _keep(self, job: Job, outcome: JobOutcome) -> None:
        self._outcomes[job.key] = outcome
        self._unpaid[job.key] = 0 if outcome.coverage == "guaranteed" else outcome.spent
        if outcome.coverage == "guaranteed" and outcome.part and (path := self._path(job.key)):
            network, inputs = job.problem.plant.network, Inputs(outcome.part.inputs, outcome.part.inputs)
            with suppress(OSError, InputError):  # a full disk, or a part too large to save, must not cost the verdict
                path.parent.mkdir(parents=True, exist_ok=True)
                Controller(network, Demand(({},)), _label(job.key), (outcome.part,), inputs=inputs).save(path)

    def _path(self, key: str) -> Path | None:
        return self._observer.workspace and self._observer.workspace / f"{key[:32]}.json.gz"


def _label(key: str) -> tuple[str, ...]:
    """A part that another release solved is solved again."""
    return key, _release()


@cache
def _release() -> str:
    from importlib.metadata import version  # slow to import

    return version("symtraffic")
