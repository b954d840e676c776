"""Plant each fault in the source, and see that its wrong results are refused: `python -m bench.mutations`.

A survivor is a result that passes and is false, such as a verified controller that a hostile run breaks. The study
exits with 1 on a survivor, on a fault that is never refused, and on a refusal without a fault.
"""

import argparse
import sys

from bench.mutations.faults import FAULTS
from bench.mutations.study import POOLS, tried


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.mutations", description=__doc__)
    parser.add_argument("words", nargs="*", metavar="WORD", help="only the faults with one of these in their names")
    words = parser.parse_args().words
    chosen = {name: fault for name, fault in FAULTS.items() if not words or any(word in name for word in words)}
    for fault in chosen.values():
        fault.faulty_source()  # one that no longer fits the source stops the study at once
    trials = {} if words else {f"no fault, on the {pool}": pool for pool in POOLS}
    trials |= {name: fault.pool for name, fault in chosen.items()}
    caught, complaints = 0, []
    print("| Fault | Results | Refused | Of those, shown false | Survivors |\n|---|---|---|---|---|")
    for name, pool in trials.items():
        claims, refused, broken, survivors = tried(name, pool)
        print(f"| {name} | {claims} | {refused} | {broken} | {len(survivors)} |", flush=True)
        complaints += (f"{name}: a survivor on {survivor}" for survivor in survivors)
        if bool(refused) != (name in FAULTS):
            complaints.append(f"{name}: {refused} refusals")
        caught += bool(name in FAULTS and refused and not survivors)
    print(f"\n{caught} of {len(chosen)} faults are caught.", *complaints, sep="\n")
    return int(bool(complaints))


if __name__ == "__main__":
    sys.exit(main())
