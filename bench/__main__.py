"""Times Loopwright and its peers on the same problems, and checks that their answers agree.

Times are medians where the work is cheap enough to repeat. Both sides get one thread, except in
the rows `threads` and `defaults`. The exit status is 1 if answers disagree, whatever the times.
"""

import argparse
import importlib
import os
import sys
import time
from pathlib import Path

from . import hardware
from .context import EXAMPLES, Context, Skipped

ROWS = (
    "lp",
    "coprime",
    "lmi",
    "auto",
    "compleib",
    "norm",
    "threads",
    "scaling",
    "growth",
    "box",
    "records",
    "defaults",
    "sweep",
    "process",
    "steps",
)


def parse_arguments() -> argparse.Namespace:
    root = EXAMPLES.parent
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(ROWS)}; default: all")
    parser.add_argument("--only", nargs="+", default=[], metavar="NAME", help="cases or plants")
    parser.add_argument(
        "--cap", type=float, metavar="SECONDS", help="for one problem; default: as each row states"
    )
    parser.add_argument("--build", type=Path, default=root / "build", help="holds the programs")
    parser.add_argument(
        "--shared", type=Path, default=root.parent / "shared", help="holds cases/ and data/"
    )
    parser.add_argument("--release", type=Path, help="an earlier program, for growth and scaling")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"no row is named {', '.join(sorted(unknown))}; choose from {', '.join(ROWS)}")
    if arguments.cap is not None and not arguments.cap > 0:
        parser.error("--cap must be positive")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    # BLAS reads these once, so the rows, and NumPy with them, are imported afterwards.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")
    context = Context(
        arguments.build.resolve(),
        arguments.shared.resolve(),
        arguments.cap,
        arguments.only,
        arguments.release,
    )
    print(hardware.describe())
    start = time.perf_counter()
    skipped = []
    for name in arguments.rows or ROWS:
        row = importlib.import_module(f"{__package__}.rows.{name}")
        print(f"\n== {name}: {str(row.__doc__).strip()}\n", flush=True)
        try:
            row.run(context)
        except Skipped as reason:
            print(f"Skipped: {reason}")
            skipped.append(name)
    print(f"\nFinished in {time.perf_counter() - start:.0f} s.")
    if skipped:
        print(f"Skipped: {', '.join(skipped)}.")
    print("\n".join(f"FAILED {each}" for each in context.failures) or "No answers disagree.")
    return 1 if context.failures else 0


if __name__ == "__main__":
    sys.exit(main())
