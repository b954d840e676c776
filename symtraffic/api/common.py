"""What the public calls share: checks of their arguments, and data frames."""

import reprlib
from collections.abc import Iterable, Sequence
from typing import Any

from symtraffic.controller.runtime import Controller
from symtraffic.errors import InputError, MissingDependency
from symtraffic.problem import Problem
from symtraffic.synthesis.result import Result


def require_problem(problem: object, call: str) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"{call} takes a problem; read a file or a mapping with symtraffic.load first")


def controller_of(given: Controller | Result, call: str) -> Controller:
    """A result with no controller is an error, so that a failed search is never taken for "no controller wanted"."""
    if isinstance(given, Result):
        if given.controller is None:
            raise InputError(
                f"{call} needs a controller, and this result has none: its verdict is {given.verdict}."
                " print(result.explanation) says why"
            )
        return given.controller
    if not isinstance(given, Controller):
        raise InputError(
            f"{call} takes a controller, and not {reprlib.repr(given)}."
            " Give the result of synthesize, or Controller.load(path)"
        )
    return given


def data_frame(rows: Iterable[Sequence[object]]) -> Any:
    """A pandas DataFrame. The first row is the header."""
    try:
        import pandas
    except ImportError as error:
        raise MissingDependency("a data frame needs pandas. Install it with: pip install pandas") from error
    header, *body = rows
    return pandas.DataFrame(body, columns=header)
