"""Try a seeded random sample of mutants. The exit code is 1 if under nine in ten are caught."""

import argparse
import difflib
import math
import sys
from itertools import accumulate
from pathlib import Path

from .sample import sample
from .workshop import OWN_TESTS, Workshop

_LEAST_CAUGHT = 0.9


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m scripts.mutants", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--folders", nargs="+", choices=OWN_TESTS, default=list(OWN_TESTS))
    parser.add_argument("--only", nargs="+", type=int, help="these numbers of the sample")
    parser.add_argument(
        "--seconds", type=float, default=math.inf, help="of tests for each mutant, at most"
    )
    options = parser.parse_args()
    workshop = Workshop(Path(__file__).resolve().parents[2])
    print(f"{workshop.survey():,} tests pass without a mutant.", flush=True)
    caught, survivors = 0, []
    mutants = sample(workshop.root, options.folders, options.count, options.seed)
    for number, mutant in enumerate(mutants):
        if options.only and number not in options.only:
            continue
        every = workshop.tests_for(mutant)
        ends = zip(every, accumulate(every.values()), strict=True)
        tests = {test: every[test] for test, end in ends if end - every[test] < options.seconds}
        catcher = workshop.catcher(mutant, tests)
        if catcher and not workshop.is_sound(catcher, tests):
            survivors.append(number)
            verdict = f"UNDECIDED, as {catcher} fails without it too"
        elif catcher:
            caught, verdict = caught + 1, f"caught by {catcher}"
        else:
            survivors.append(number)
            verdict = f"SURVIVED {len(tests)} of the {len(every)} tests that may reach it"
        source = (workshop.root / mutant.file).read_text("utf-8")
        changes = difflib.unified_diff(source.split("\n"), mutant.applied(source).split("\n"), n=0)
        print(f"{number}. {mutant.file}:{mutant.lines[0]} {verdict}")
        print(*(f"    {line[0]} {line[1:].strip()}" for line in list(changes)[3:]), sep="\n")
        sys.stdout.flush()
    print(f"Seed {options.seed}: {caught} caught, {len(survivors)} survived:", *survivors)
    return int(caught < _LEAST_CAUGHT * (caught + len(survivors)))


if __name__ == "__main__":
    sys.exit(main())
