"""What `run` does after the verdict: save, check, diagnose and report. Only the check can take the verdict back."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from symtraffic.api.limited_check import check_seconds, limited_check
from symtraffic.cli.terminal import (
    BAD_INPUT,
    INTERNAL_ERROR,
    LIMIT_REACHED,
    NOT_GUARANTEED,
    PLEASE_REPORT,
    SUCCESS,
    Progress,
    print_warnings,
)
from symtraffic.cli.verify_progress import VerifyProgress
from symtraffic.config.plan import plan_text
from symtraffic.config.writer import partition_text
from symtraffic.controller.file.storage import FILE_NAME as CONTROLLER
from symtraffic.controller.file.storage import file_content
from symtraffic.errors import ClusterError, LimitReached
from symtraffic.files import Content, write_together
from symtraffic.problem import Problem
from symtraffic.processes.limits import Send, meanwhile, supervised
from symtraffic.stopwatch import Stopwatch
from symtraffic.synthesis.attempt import Attempt
from symtraffic.synthesis.proved import fixed_cycles, plan_contracts
from symtraffic.synthesis.result import Explanation, Result
from symtraffic.synthesis.summary import Check, summarize, summary_text

if TYPE_CHECKING:
    from symtraffic.report.page import ReportBody
    from symtraffic.report.plan.outputs import PlanOutputs
    from symtraffic.simulate.freedom import Freedom

T = TypeVar("T")

SUMMARY, REPORT, WORKSPACE = "summary.json", "report.html", "parts"
PARTITION, PLAN = "partition.yaml", "found-plan.yaml"
TABLES = ("plan-links.csv", "plan-signals.csv", "plan-splits.csv")
FILES = (CONTROLLER, PARTITION, PLAN, *TABLES, REPORT, SUMMARY)  # the summary describes the others, so it comes last

_NEAREST = "# The nearest plan that was found. It is not proved to keep the whole spec.\n"
_UNFINISHED = "the check has not finished"
_GRACE_SECONDS = 10  # for a stage after the verdict to import its modules and wind up


def import_stages(problem: Problem) -> None:
    """While the solver has one core, the other imports what the later stages' processes then inherit."""
    wanted = {"symtraffic.api.saved_check": problem.solver.verify, "symtraffic.report.page": problem.report}
    for module, is_wanted in wanted.items():
        if is_wanted and not _is_limited(problem):
            with suppress(Exception):  # its stage will say so
                import_module(module)


def _is_limited(problem: Problem) -> bool:
    return problem.solver.time_limit is not None or problem.solver.memory_limit is not None


class Stages:
    """The files of one run, from the moment that its verdict is known.

    Each stage publishes all of them together, so the folder holds one run's results even beside another run.
    """

    def __init__(self, outcome: Attempt, folder: Path, progress: Progress, loading: float) -> None:
        self._result = outcome.result
        self._limit = outcome.limit
        self._folder = folder
        self._progress = progress
        self._watch = Stopwatch()
        self._watch.seconds.update(load=loading, **outcome.result.seconds)
        self._warnings = list(outcome.result.problem.warnings)
        self._check = Check(None, self._why_unchecked() or _UNFINISHED) if self._result.controller else None
        self._files: dict[str, Content] = {}
        self._saved = b""  # the controller's file
        self._published: list[str] = []
        self._disk_error = ""
        self._freedom: Freedom | None = None
        self._plan: PlanOutputs | None = None
        self._early: Callable[[], tuple[PlanOutputs | None, ReportBody]] | None = None
        self.summary_text = ""

    def save(self) -> None:
        result = self._result
        with self._watch.stage("save"):
            if result.controller is not None:
                self._files[CONTROLLER] = self._saved = file_content(result.controller)
            contracts = plan_contracts(result)
            if contracts and (cycles := fixed_cycles(contracts)).keys() - result.problem.plan.keys():
                self._files[PLAN] = _NEAREST * (result.verdict != "guaranteed") + plan_text(cycles)
            if result.partition is not None and result.problem.partition is None:
                self._files[PARTITION] = partition_text(result.partition)
        self._publish()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Begin the report beside the check, unless it has to wait for a diagnosis or to share a limit."""
        problem = self._result.problem
        with ExitStack() as children:
            if problem.report and self._result.verdict == "guaranteed" and not _is_limited(problem):
                with suppress(OSError):  # then it is tried again in its turn
                    self._early = children.enter_context(meanwhile(self._appraisal_and_body))
            yield

    def verify(self) -> str | None:
        """Check the controller, and withdraw it unless it passes or a limit intervenes. Returns a line to print."""
        if self._result.controller is None or self._why_unchecked():
            return None
        try:
            check = self._limited_check()
        except (LimitReached, ClusterError) as error:
            check = Check(None, f"the check was cut short. {error}")
            self._warn(f"The verdict is not verified: {check.message}")
        except Exception as error:
            check = Check(False, f"the checker failed. {type(error).__name__}: {error}")
        self._check = check
        if self._is_refused:
            self._withdraw()
            return "withdrawn: the controller failed its check"
        self._publish()
        return "verified by the independent checker" if check.passed else "not verified: the check was cut short"

    def elaborate(self) -> None:
        if self._is_refused:
            return
        problem = self._result.problem
        if self._took_early_report():
            return
        if problem.plan or self._result.former or plan_contracts(self._result):
            budget = 0 if self._limit else problem.solver.time_limit
            if plan := self._optional_stage("appraisal", self._appraise, budget):
                self._keep(plan)
            self._publish()
        if self._limit:
            return
        if self._result.verdict != "guaranteed":
            if explanation := self._optional_stage("diagnosis", self._diagnose, problem.solver.diagnosis_time):
                self._result = replace(self._result, explanation=explanation)
            self._publish()
        if problem.report and self._published:
            if report := self._optional_stage("report", self._report, problem.solver.time_limit):
                self._files[REPORT], self._freedom = report
            self._publish()

    def closing_lines(self) -> Iterator[str]:
        if self._result.explanation is not None and not self._limit:
            yield f"\n{self._result.explanation.text}\n"
        problem = self._result.problem
        if self._plan and (problem.plan or self._result.former):
            yield "\n" * (self._result.explanation is None or bool(self._limit)) + self._plan.text + "\n"
        if (freedom := self._freedom) and not problem.keeps_to_plan:
            share, left = freedom.percent(freedom.with_choice), freedom.percent(freedom.open_by_rules)
            rules = f"; the timing rules leave one in {left}" * (freedom.open_by_rules < freedom.decisions)
            yield f"a choice of phases in {share} of simulated decisions{rules}"
        for name in sorted(self._published, key=lambda name: name != SUMMARY):
            if name not in TABLES:
                yield f"{name.partition('.')[0] + ':':<12}{self._folder / name}"
        if tables := [name for name in TABLES if name in self._published]:
            yield f"{'tables:':<12}{self._folder / ', '.join(tables)}"

    def ending(self) -> tuple[int, str]:
        """The exit code, and what to say about it."""
        if self._check and self._is_refused:
            return INTERNAL_ERROR, f"error: the controller failed its check: {self._check.message}\n{PLEASE_REPORT}"
        if not self._published:
            return BAD_INPUT, f"error: {self._disk_error}. Nothing was saved, and earlier results are as they were."
        if self._limit:
            return LIMIT_REACHED, f"stopped: {self._limit}"
        return SUCCESS if self._result.verdict == "guaranteed" else NOT_GUARANTEED, ""

    @property
    def _is_refused(self) -> bool:
        return self._check is not None and self._check.passed is False

    def _why_unchecked(self) -> str | None:
        if not self._result.problem.solver.verify:
            return "the check was skipped, because solver.verify is false"
        return "the check was skipped, because a limit was reached" if self._limit else None

    def _limited_check(self) -> Check:
        settings, work = self._result.problem.solver, partial(_checked, self._result, self._saved)
        self._progress("verify")
        show = VerifyProgress(self._progress, check_seconds(settings, _GRACE_SECONDS))
        with self._watch.stage("verify"):
            return limited_check(work, settings, grace=_GRACE_SECONDS, show=show)

    def _withdraw(self) -> None:
        """Removing needs no room on the disk, so it comes first. A rerun must not reuse the parts either."""
        self._result, self._files = Result(self._result.problem, "not_found"), {}
        if self._published:
            write_together(self._folder, dict.fromkeys(FILES))
        for part in (self._folder / WORKSPACE).glob("*.json.gz"):
            part.unlink(missing_ok=True)
        self._published = []
        self._publish()

    def _diagnose(self) -> Explanation | None:
        from symtraffic.synthesis.diagnosis.explain import explain

        return explain(self._result).explanation

    def _appraise(self) -> PlanOutputs | None:
        from symtraffic.report.plan.outputs import plan_outputs

        return plan_outputs(self._result)

    def _keep(self, plan: PlanOutputs) -> None:
        self._plan = plan
        self._files |= {name: text for name, text in zip(TABLES, plan.tables) if text}

    def _appraisal_and_body(self) -> tuple[PlanOutputs | None, ReportBody]:
        from symtraffic.report.page import report_body
        from symtraffic.report.plan.outputs import outputs_of
        from symtraffic.report.plan.records import plan_records

        records = plan_records(self._result)
        return outputs_of(records) if records else None, report_body(self._result, records)

    def _took_early_report(self) -> bool:
        """If that failed, its stages run again one by one, and each says what is wrong with it."""
        if self._early is None or not self._published:
            return False
        self._progress("report")
        try:
            with self._watch.stage("report"):
                plan, body = self._early()
                self._files[REPORT], self._freedom = self._report(body)
        except Exception:
            return False
        if plan:
            self._keep(plan)
        self._publish()
        return True

    def _report(self, body: ReportBody | None = None) -> tuple[str, Freedom | None]:
        from symtraffic.report.page import report_body, report_page
        from symtraffic.report.plan.records import plan_records

        body = body or report_body(self._result, plan_records(self._result))
        return str(report_page(self._result, self._check, body)), body.freedom

    def _optional_stage(self, stage: str, work: Callable[[], T], budget: float | None) -> T | None:
        self._progress(stage)
        time_limit = None if budget is None else budget + _GRACE_SECONDS
        memory_limit = self._result.problem.solver.memory_limit
        try:
            with self._watch.stage(stage):
                return supervised(lambda _: work(), time_limit=time_limit, memory_limit=memory_limit)
        except Exception as error:
            self._warn(f"The verdict stands, but the {stage} failed. {type(error).__name__}: {error}")
            return None

    def _warn(self, warning: str) -> None:
        self._warnings.append(warning)
        print_warnings([warning])

    def _publish(self) -> None:
        self._summarize(has_controller=CONTROLLER in self._files)
        files = {**self._files, SUMMARY: self.summary_text}
        try:
            write_together(self._folder, {name: files.get(name) for name in FILES})
            self._published = list(files)
        except OSError as error:
            self._disk_error = f"{error.filename or self._folder}: {error.strerror or error}"
            if self._published:
                self._warn(f"The verdict stands, but a later result was not saved. {self._disk_error}")
            self._summarize(has_controller=CONTROLLER in self._published)

    def _summarize(self, *, has_controller: bool) -> None:
        problem = replace(self._result.problem, warnings=tuple(self._warnings))
        seconds = {**self._watch.seconds, "total": self._progress.seconds}
        result = replace(self._result, problem=problem, seconds=seconds)
        controller = CONTROLLER if has_controller else None
        freedom = self._freedom.as_data() if self._freedom else None
        summary = summarize(result, controller=controller, limit=self._limit, check=self._check, freedom=freedom)
        self.summary_text = summary_text(summary | (self._plan.summary if self._plan else {}))


def _checked(result: Result, saved: bytes, send: Send) -> Check:
    from symtraffic.api.saved_check import check_saved

    return check_saved(result.problem, saved, send, covered=result.verdict == "partial")
