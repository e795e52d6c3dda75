import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

RUNTIMES = re.compile(r"linux-vdso|ld-linux|lib(c|m|resolv|gcc_s|stdc\+\+)\.so")


def output(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_the_wheel_stands_alone_in_a_fresh_environment(root, tmp_path):
    wheels = list(Path(os.environ.get("LOOPWRIGHT_BUILD", root / "build")).glob("wheel/*.whl"))
    if not wheels:
        pytest.skip("needs the wheel that `make wheel` builds")
    output(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    python, command = (tmp_path / "env/bin" / name for name in ("python", "loopwright"))
    output(python, "-m", "pip", "install", "--quiet", *wheels, cwd=tmp_path)

    case = root / "examples/papers/nicoletti-2.toml"
    script = "import sys, loopwright as lw; print(lw.tune(lw.load(sys.argv[1])).gamma)"
    gamma = float(output(python, "-c", script, case, cwd=tmp_path))
    assert gamma <= 1.019
    assert (
        json.loads(output(command, "tune", case, "-q", "--json", "-", cwd=tmp_path))["gamma"]
        == gamma
    )

    (package,) = tmp_path.glob("env/lib/*/site-packages/loopwright")
    assert (package / "py.typed").exists()
    licences = {path.stem for path in (package / "licences").iterdir()}
    assert licences >= {"chart.js", "cli11", "eigen", "fmt", "nanobind", "robin-map"}
    output(python, root / "scripts/first_job.py", cwd=tmp_path)
    for binary in (package / "bin/loopwright", *package.glob("*.so")):
        for line in output("ldd", binary, cwd=tmp_path).splitlines():
            assert RUNTIMES.search(line) or str(package) in line
    for name in ("mat/compressed", "hdf5/matlab"):
        output(command, "frf", root / "fuzz/seeds" / name, cwd=tmp_path)
