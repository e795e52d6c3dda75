import json
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "same_results.py"
RESULT = {"status": "met", "gamma": 2.0, "maximized_value": None, "goals": [], "plants": []}


def program(path, result):
    """One that writes `result` to the file that it is given last, or fails if there is none."""
    action = f"echo '{json.dumps(result)}' >\"$last\"" if result else "exit 2"
    path.write_text(f"#!/bin/sh\nfor last; do :; done\n{action}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("other", "status", "said"),
    [
        (RESULT | {"gamma": 2.0001}, 0, "1 of 1 cases agree"),
        (RESULT | {"gamma": 2.0003}, 1, "gamma is 2.0003, and natively 2.0"),
        (RESULT | {"gamma": None}, 1, "gamma is None"),
        (RESULT | {"status": "unmet"}, 1, "status is unmet, and natively met"),
        (None, 1, "ended with 2"),
    ],
)
def test_only_the_same_result_passes(tmp_path, other, status, said):
    programs = program(tmp_path / "native", RESULT), program(tmp_path / "other", other)
    command = [sys.executable, SCRIPT, "--only", "a glob", *programs]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == status
    assert said in run.stdout
