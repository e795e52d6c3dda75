"""Check that a program from another toolchain gives the native program's results."""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TOLERANCE = 1e-4
FOLDER = "Messung ä 測定"
PROBLEMS = ("examples/*.toml", "examples/papers/*.toml", "tests/data/cases/*.toml")
# Their full searches would each take many minutes under qemu, and the last two even from one start.
ONE_START = {"reactor-cascade"}
CHECK_ONLY = {"cascade", "column-mu"}
PLANT_FIGURES = ("peak_s", "peak_t", "phase_margin_deg", "crossover_rad_s")

Case = list[str]
Figures = dict[str, object]


def cases(scratch: Path) -> dict[str, Case]:
    """The arguments of each case, which is run in `scratch`."""
    found = {}
    for path in (path for pattern in PROBLEMS for path in sorted(ROOT.glob(pattern))):
        if path.stem in ONE_START:
            found[f"{path.stem}, from one start"] = ["tune", str(path), "--starts", "1"]
        elif path.stem in CHECK_ONLY:
            arguments = ["check", str(path), "--controller", f"{path.stem}.json"]
            found[f"{path.stem}, checking a controller that was tuned natively"] = arguments
        else:
            found[path.stem] = ["tune", str(path)]

    (scratch / FOLDER).mkdir()
    for name in ("heater-step.csv", "servo-empty.csv", "servo-loaded.csv"):
        shutil.copy(ROOT / "examples" / name, scratch / FOLDER)
    heater = ["--input", "Power", "--output", "Temperature", "--pi", "--ms", "1.4"]
    found[f"a log in {FOLDER}"] = ["tune", f"{FOLDER}/heater-step.csv", *heater]
    found[f"a glob in {FOLDER}"] = ["tune", f"{FOLDER}/servo-*.csv", "--sample-time", "250e-6"]
    return found


def figures(result: dict[str, Any]) -> Figures:
    """The verdicts, what was optimised, and the figures that the goals limit."""
    found = {key: result[key] for key in ("status", "gamma", "maximized_value")}
    for index, goal in enumerate(result["goals"]):
        found[f"goal {index} met"] = goal["met"]
        found[f"goal {index} value"] = goal["value"]
    # Several cases of a box tie for the worst, so only its middle is the same plant everywhere.
    for index, plant in enumerate(result["plants"][: 1 if result.get("box") else None]):
        found |= {f"plant {index} {key}": plant[key] for key in ("stable", *PLANT_FIGURES)}
    return found


def run(program: Sequence[str], case: Case, scratch: Path) -> Figures:
    with tempfile.TemporaryDirectory(dir=scratch / FOLDER) as folder:
        output = Path(folder).relative_to(scratch) / "Ergebnis é.json"
        threads = ["--threads", "1"] if case[0] == "tune" else []
        command = [*program, *case, *threads, "--quiet", "--json", str(output)]
        done = subprocess.run(command, cwd=scratch, capture_output=True, stdin=subprocess.DEVNULL)
        if done.returncode not in (0, 1) or not (scratch / output).exists():
            said = done.stderr.decode(errors="replace")
            raise RuntimeError(f"{program[-1]} ended with {done.returncode}: {said}")
        return {"exit status": done.returncode} | figures(
            json.loads((scratch / output).read_bytes())
        )


def difference(a: object, b: object) -> float:
    """Relative for numbers; all else is equal or infinitely far apart."""
    if a == b:
        return 0
    if isinstance(a, float) and isinstance(b, float):
        return abs(a - b) / max(abs(a), abs(b))
    return float("inf")


def differences(native: Figures, other: Figures) -> Iterator[tuple[float, str]]:
    for key in sorted(native.keys() | other.keys()):
        a, b = native.get(key, "absent"), other.get(key, "absent")
        yield difference(a, b), f"{key} is {b}, and natively {a}"


def compare(native: str, other: Sequence[str], case: Case, scratch: Path) -> tuple[bool, str]:
    try:
        if case[0] == "check":
            _, problem, _, controller = case
            tune = [native, "tune", problem, "--time-limit", "2", "--quiet", "--json", controller]
            subprocess.run(tune, cwd=scratch)
        expected = run([native], case, scratch)
        start = time.monotonic()
        found = sorted(differences(expected, run(other, case, scratch)), reverse=True)
    except RuntimeError as error:
        return False, str(error)
    faults = [f"\n    {words}" for size, words in found if size > TOLERANCE]
    return (
        not faults,
        f"within {found[0][0]:.1e}, {time.monotonic() - start:.1f} s{''.join(faults)}",
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--only", default="", help="run the cases whose names hold this text")
    parser.add_argument("native", type=Path)
    parser.add_argument("other", nargs="+", help="the other program, after its emulator")
    options = parser.parse_args()
    native = str(options.native.resolve())

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(options.jobs) as pool:
        scratch = Path(folder)
        chosen = {name: case for name, case in cases(scratch).items() if options.only in name}
        verdicts = pool.map(lambda c: compare(native, options.other, c, scratch), chosen.values())
        passed = 0
        for name, (agrees, words) in zip(chosen, verdicts, strict=True):
            print(f"{'ok    ' if agrees else 'FAILED'} {name}: {words}", flush=True)
            passed += agrees
    print(f"{passed} of {len(chosen)} cases agree to {TOLERANCE:g}")
    return 0 if chosen and passed == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main())
