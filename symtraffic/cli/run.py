"""`symtraffic run`: the verdict first, and then the stages that follow it."""

import argparse
import sys
from functools import partial
from pathlib import Path

from symtraffic.cli.folder import output_folder
from symtraffic.cli.run_stages import FILES, WORKSPACE, Stages, import_stages
from symtraffic.cli.terminal import (
    Progress,
    add_problem_arguments,
    print_warnings,
)
from symtraffic.config.loader import load
from symtraffic.files import remove_drafts
from symtraffic.processes.memory import rare_collections
from symtraffic.synthesis.attempt import Attempt, attempt
from symtraffic.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="where the results go (default: out/<name of FILE>)")
    parser.add_argument("--json", action="store_true", help="print the summary, alone, on standard output")


def execute(arguments: argparse.Namespace) -> int:
    progress = Progress()
    problem = load(arguments.file, arguments.overrides)
    loading = progress.seconds
    folder = arguments.out or Path("out", problem.name)
    say = progress if arguments.json else print
    with output_folder(folder, FILES, arguments.file), rare_collections(len(problem.network.links)):
        print_warnings(problem.warnings)
        try:
            outcome = attempt(problem, progress, folder / WORKSPACE, waiting=partial(import_stages, problem))
            say(_headline(outcome))
            stages = Stages(outcome, folder, progress, loading)
            with stages.reporting():
                stages.save()
                if check := stages.verify():
                    say(check)
                stages.elaborate()
        finally:
            remove_drafts(folder)
            remove_drafts(folder / WORKSPACE)
    for line in [stages.summary_text.rstrip()] if arguments.json else stages.closing_lines():
        print(line)
    code, complaint = stages.ending()
    if complaint:
        print(complaint, file=sys.stderr)
    return code


def _headline(outcome: Attempt) -> str:
    result = outcome.result
    verdict = f"{result.verdict} (stopped at a limit)" if outcome.limit else result.verdict
    if result.boxes is not None and result.winning_boxes is not None:
        enough = result.verdict == "guaranteed" and result.winning_boxes < result.boxes
        return f"{verdict}\n{result.winning_boxes} of {result.boxes} boxes win{', and they cover `initial`' * enough}"
    way = f", by {printable(result.decided_by)}" if result.decided_by else ""
    if parts := result.statistics.get("parts"):
        return f"{verdict}\n{len(result.problem.network.links)} links in {parts} part{'s' * (parts > 1)}{way}"
    return verdict
