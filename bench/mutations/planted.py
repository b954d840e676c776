"""One fault's process: `python -m bench.mutations.planted FAULT POOL CASES RESULTS`. It solves and checks.

The source is changed as it is imported, so the checker runs on the same faulty package as the solver.
"""

import pickle
import signal
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

from bench.mutations.faults import FAULTS

ENOUGH_REFUSALS = 5
PATIENCE = 5  # seconds of CPU time for one problem: a faulty fixpoint may never end


def plant(fault):
    path, source, original = str(fault.path), fault.faulty_source(), SourceFileLoader.get_code

    def get_code(loader, name):
        return compile(source, path, "exec") if Path(loader.path).resolve() == fault.path else original(loader, name)

    SourceFileLoader.get_code = get_code


def _claims(trial, case):
    """A crash claims nothing."""
    signal.setitimer(signal.ITIMER_VIRTUAL, PATIENCE)
    try:
        return trial.solve(case)
    except Exception:
        return []
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def _give_up(*_):
    raise TimeoutError


def main(name, pool, cases, results):
    if name in FAULTS:
        plant(FAULTS[name])
    from bench.mutations.study import POOLS

    signal.signal(signal.SIGVTALRM, _give_up)
    trial, checked = POOLS[pool].trial, []
    for number, case in enumerate(pickle.loads(Path(cases).read_bytes())):
        checked += ((number, claim, trial.passes(case, claim)) for claim in _claims(trial, case))
        if sum(not passed for *_, passed in checked) >= ENOUGH_REFUSALS:
            break
    Path(results).write_bytes(pickle.dumps(checked))


if __name__ == "__main__":
    main(*sys.argv[1:])
