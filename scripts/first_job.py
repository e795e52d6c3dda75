"""Run the tutorial's first job with the installed package, by its command and from Python."""

import json
import math
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import loopwright as lw

LOG = Path(__file__).resolve().parent.parent / "examples" / "heater-step.csv"
# As the tutorial shows them.
GAINS = {"kp": 1.9145, "ki": 0.0118628}


def by_command(log: Path) -> tuple[str, dict[str, float]]:
    command = Path(sysconfig.get_path("scripts")) / "loopwright"
    reading = [log.name, "--input", "Power", "--output", "Temperature"]
    outputs = ["--json", "heater.json", "--report", "heater.html"]
    for words in (["frf", *reading], ["tune", *reading, "--pi", "--ms", "1.4", *outputs]):
        subprocess.run([command, *words], cwd=log.parent, check=True, stdout=subprocess.DEVNULL)
    result = json.loads(log.with_name("heater.json").read_bytes())
    return result["status"], result["controller"]["parameters"]


def from_python(log: Path) -> tuple[str, dict[str, float]]:
    heater = lw.Plant(log, reading={"input": "Power", "output": "Temperature"})
    result = lw.tune(heater, lw.PID("pi"), lw.Goal("S", max=1.4))
    return result.status, {name: result.controller[name] for name in GAINS}


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="Messung ä 測定 ") as folder:
        log = Path(shutil.copy(LOG, folder))
        for job in (by_command, from_python):
            status, gains = job(log)
            print(f"{job.__name__}: {status}, kp = {gains['kp']:.6g}, ki = {gains['ki']:.6g}")
            agrees = all(math.isclose(gains[name], GAINS[name], rel_tol=1e-4) for name in GAINS)
            if status != "met" or not agrees:
                sys.exit(f"the tutorial has: met, {GAINS}")


if __name__ == "__main__":
    main()
