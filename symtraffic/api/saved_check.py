"""What `run` asks of a controller before its verdict stands: the checker's pass, and a drive without a fault."""

from collections.abc import Callable

from symtraffic.controller.file.storage import data_in
from symtraffic.controller.runtime import Controller
from symtraffic.problem import Problem
from symtraffic.simulate.drive import fault_in_drive
from symtraffic.synthesis.summary import Check
from symtraffic.verify import checker


def check_saved(problem: Problem, content: bytes, progress: Callable[[str], None], *, covered: bool) -> Check:
    """`content` is the controller's file, since that is what users will run."""
    progress("loading the saved controller")
    controller = Controller(**vars(data_in(content)))
    progress("driving it through the runtime")  # first, so that a check which is cut short has still done this
    if fault := fault_in_drive(problem, controller, covered=covered):
        return Check(False, f"in a drive of the saved controller under hostile demand, {fault}")
    report = checker.verify(problem, controller, covered=covered, progress=progress)
    return Check(report.passed, report.message)
