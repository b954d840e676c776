"""What the checker says of a controller."""

from dataclasses import dataclass

from symtraffic.model.run import Run


@dataclass(frozen=True)
class Report:
    """The answer of `verify`. A refusal's message names what fails, and its `run` shows how, if a run can."""

    passed: bool
    message: str
    run: Run | None = None
