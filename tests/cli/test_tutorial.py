"""Runs docs/tutorial.md and the README as they are written, and checks what they quote."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
JOBS = re.split(r"^## ", PAGE, flags=re.M)[1:5]
NUMBER = re.compile(r"\d+\.?\d*(?:e[-+]?\d+)?")
# The quoted optima are pinned by their limits, so another search moves them by far less.
TOLERANCE = 0.05

truth = SimpleNamespace(**runpy.run_path(str(EXAMPLES / "simulate_tutorial.py")))


def blocks(text):
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M)


def is_quote_of(quote, line):
    """The same words, and nearly the same numbers. A quote that ends in ... may stop short."""
    start = quote.removesuffix("...")
    wanted, words = (" ".join(NUMBER.sub("#", text).split()) for text in (start, line))
    if not (words == wanted or (start != quote and words.startswith(wanted))):
        return False
    quoted, printed = ([float(n) for n in NUMBER.findall(text)] for text in (start, line))
    return printed[: len(quoted)] == pytest.approx(quoted, rel=TOLERANCE)


def run(command, folder):
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=120)


def follow(text, program, folder):
    """Does what each block of the text says, in order."""
    last = problem = None
    for language, body in blocks(text):
        if language == "sh":
            name, *arguments = shlex.split(body)
            assert name == "loopwright"
            last = run([program, *arguments], folder)
            fails = last.stdout.startswith(("UNMET", "UNSTABLE", "INCONCLUSIVE"))
            assert last.returncode == int(fails), last.stderr
        elif language == "text":
            lines = iter(last.stdout.splitlines())
            for quote in body.splitlines():
                assert any(is_quote_of(quote, line) for line in lines), f"{quote}\n{last.stdout}"
        elif language == "toml":
            problem = folder / re.search(r"`([\w-]+\.toml)`", text)[1]
            assert problem.read_text().partition("\n")[2] == body
        elif language == "diff":
            old, new = (line[1:] for line in body.splitlines())
            assert problem.read_text().count(old) == 1
            problem.write_text(problem.read_text().replace(old, new))
        elif language == "c":
            (folder / "drive.c").write_text(body)
            flags = ["-std=c99", "-Wall", "-Werror", "-c", "drive.c", "servo.c"]
            subprocess.run(["gcc", *flags], cwd=folder, check=True)
        else:
            assert language == "python"  # The test of the installed package runs it.


def quoted(pattern):
    """The figure that stands in the page's prose at the # of the pattern."""
    before, after = map(re.escape, pattern.split("#"))
    (figure,) = re.findall(before + r"(\d+(?:\.\d+)?)" + after, " ".join(PAGE.split()))
    return float(figure)


def command_of(job):
    return re.search(rf"^loopwright (tune .*) --json {job}\.json", PAGE, re.M)[1]


def true_peak_of_s(loop, s, integrators):
    """For a loop gain with no other pole outside the left half-plane; asserts that it is stable."""
    phase = np.unwrap(np.angle((1 + loop) * (s / (s + 1)) ** integrators))
    assert abs(phase[[0, -1]]).max() < np.pi / 2
    return abs(1 / (1 + loop)).max()


def assert_true_peak(row, peak):
    line = re.search(rf"^\| {row}[^|]*\| [\d.]+ \| ([\d.]+) \|$", PAGE, re.M)
    assert peak == pytest.approx(float(line[1]), rel=0.03)


def test_a_quote_must_match():
    line = "  phase margin   55.4 deg at 0.0077 rad/s"
    assert is_quote_of("phase margin 55 deg ...", line)
    assert not is_quote_of("phase margin 55 deg", line)
    assert not is_quote_of("phase margin 50 deg ...", line)
    assert not is_quote_of("MET: ...", "UNMET: the loop is stable")


def test_the_data_is_what_the_script_simulates(tmp_path):
    truth.write_files(tmp_path)
    for name in truth.FILES:
        assert (tmp_path / name).read_bytes() == (EXAMPLES / name).read_bytes(), name


def test_the_heater(cli):
    follow(JOBS[0], cli.program, cli.folder)
    controller = cli.load("heater.json")["controller"]
    s = 1j * np.geomspace(1e-6, 10, 5000)
    loop = truth.heater(s) * truth.controller_at(controller, s)
    assert_true_peak("heater", true_peak_of_s(loop, s, 1))

    calm = cli.result(*shlex.split(command_of("heater")), "--overshoot", "2")["controller"]
    loss = 100 * (1 - calm["parameters"]["ki"] / controller["parameters"]["ki"])
    assert loss == pytest.approx(quoted("for # % less integral gain"), abs=3)


def test_the_margins_that_a_peak_of_s_guarantees():
    rows = re.findall(r"^\| ([\d.]+)[^|]*\| ([\d.]+) \| (\d+)° \|", PAGE, re.M)
    ms, gain, phase = np.array(rows, dtype=float).T
    assert gain == pytest.approx(ms / (ms - 1), abs=0.05)
    assert phase == pytest.approx(np.degrees(2 * np.arcsin(0.5 / ms)), abs=0.5)


def test_the_first_job_needs_only_the_installed_package_and_its_data(tmp_path):
    program = shutil.which("loopwright", path=sysconfig.get_path("scripts"))
    if not program:
        pytest.skip("needs the wheel that `make test` installs")
    shutil.copy(EXAMPLES / "heater-step.csv", tmp_path)
    follow(JOBS[0], program, tmp_path)

    script = dict(blocks(JOBS[0]))["python"]
    status, *gains = run([sys.executable, "-I", "-c", script], tmp_path).stdout.split()
    wanted = json.loads((tmp_path / "heater.json").read_text())["controller"]["parameters"]
    assert status == "met"
    assert [float(gain) for gain in gains] == pytest.approx([wanted["kp"], wanted["ki"]], rel=0.01)


def test_the_servo_axis(cli):
    follow(JOBS[1], cli.program, cli.folder)
    s = 1j * np.geomspace(1e-3, np.pi / truth.SERVO_SAMPLE_S, 50000)
    K = truth.controller_at(cli.load("servo.json")["controller"], s)
    loads = np.linspace(*truth.LOADS_KG_M2.values(), 7)
    assert_true_peak("servo", max(true_peak_of_s(truth.servo(s, j) * K, s, 2) for j in loads))

    plain = cli.result(*shlex.split(command_of("servo").replace("--notch 1", "")))
    assert plain["maximized_value"] == pytest.approx(quoted("integral gain of #."), rel=TOLERANCE)

    K = truth.controller_at(cli.load("short.json")["controller"], s)
    with pytest.raises(AssertionError):
        true_peak_of_s(truth.servo(s, loads[0]) * K, s, 2)


def test_the_converter(cli):
    follow(JOBS[2], cli.program, cli.folder)
    result = cli.load("converter.json")
    s = 1j * np.geomspace(1e-2, 1e7, 10000)
    K = truth.controller_at(result["controller"], s)
    loops = [truth.converter(s, ohms) * K for ohms in np.geomspace(*truth.LOADS_OHM.values(), 5)]
    assert_true_peak("converter", max(true_peak_of_s(loop, s, 1) for loop in loops))
    impedance = max(abs(truth.filter_impedance(s) / (1 + loop)).max() for loop in loops)
    assert impedance == pytest.approx(result["gamma"], rel=TOLERANCE)


def test_the_cascade(cli):
    follow(JOBS[3], cli.program, cli.folder)
    result = cli.load("reactor.json")
    s = 1j * np.geomspace(1e-6, np.pi, 5000)
    outer, inner = (truth.controller_at(block, s) for block in result["blocks"])
    inner = inner * np.exp(-0.5 * s)  # The hold.
    loop = inner * truth.jacket(s)
    assert_true_peak("reactor, inner", true_peak_of_s(loop, s, 1))
    loop = outer * inner * truth.product(s) / (1 + loop)
    assert_true_peak("reactor, outer", true_peak_of_s(loop, s, 1))

    def steam_iae(cascade):
        return 10 * next(goal["value"] for goal in cascade["goals"] if goal["name"] == "steam")

    flags = "--input Valve --output Product --pi --ms 1.4 --aim load"
    single = cli.result("tune", "reactor-steps.csv", *flags.split())["gamma"]
    assert single / steam_iae(result) == pytest.approx(quoted("leaves # times"), rel=0.1)

    problem = (cli.folder / "reactor-cascade.toml").read_text().rpartition("[[goal]]")[0]
    partial = cli.result("tune", cli.write("partial.toml", problem))
    assert 0.95 < steam_iae(partial) / steam_iae(result) < 1.001
    slow, fast = (r["plants"][0]["setpoint_step"]["settling_time_s"] for r in (partial, result))
    assert slow > 1.5 * fast


def test_the_readme(cli):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    shutil.copytree(EXAMPLES, cli.folder / "examples")
    follow(readme.partition("![")[0], cli.program, cli.folder)

    shutil.copy(EXAMPLES / "simulated-axis.csv", cli.folder / "axis.csv")
    commands = [body for language, body in blocks(readme) if language == "sh"][-1]
    for line in commands.splitlines():
        assert cli.run(*shlex.split(line, comments=True)[1:]).returncode == 0, line
