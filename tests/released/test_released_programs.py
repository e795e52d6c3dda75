"""Programs and command lines written against version 0.1.0 keep working. Do not edit them."""

import runpy
import shlex
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent


def test_the_command_lines(build):
    lines = (HERE / "commands.txt").read_text().splitlines()
    for line in (line for line in lines if not line.startswith("#")):
        status, arguments, written = line.split("|")
        command = [build / "loopwright", *shlex.split(arguments)]
        run = subprocess.run(command, capture_output=True, text=True, timeout=300)
        assert run.returncode == int(status), f"{line}\n{run.stdout}{run.stderr}"
        assert all(Path(name).stat().st_size > 0 for name in written.split()), line


def test_the_python_program(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    runpy.run_path(str(HERE / "program.py"))


def test_the_cpp_program(build, tmp_path):
    prefix = tmp_path / "prefix"
    subprocess.run(["cmake", "--install", build, "--prefix", prefix], check=True)
    configure = ["cmake", "-S", HERE / "cpp", "-B", "cpp", f"-DCMAKE_PREFIX_PATH={prefix}"]
    subprocess.run(configure, check=True)
    subprocess.run(["cmake", "--build", "cpp"], check=True)
    subprocess.run([tmp_path / "cpp" / "released"], check=True)
