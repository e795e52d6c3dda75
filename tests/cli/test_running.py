import json
import os
import pty
import re
import select
import signal
import subprocess
import time
from pathlib import Path

import pytest

ENDLESS = ("tune", "nicoletti-3.toml", "--starts", "100000", "--threads", "1")
QUICK = ("check", "karimi-g1-exact.toml", "--controller", "0.1/s")


def test_version(cli):
    assert re.fullmatch(r"loopwright \d+\.\d+\.\d+\n", cli.run("--version").stdout)


def test_quiet_prints_nothing_and_replaces_the_file_in_one_step(cli):
    cli.write("r.json", "old")
    before = set(cli.folder.iterdir())
    with (cli.folder / "r.json").open() as reader:
        run = cli.run(*QUICK, "--quiet", "--json", "r.json")
        assert reader.read() == "old"
    assert (run.stdout, run.stderr) == ("", "")
    assert cli.load("r.json")["format"] == 1
    assert set(cli.folder.iterdir()) == before


@pytest.mark.parametrize("name", ["-", "/dev/stdout"])
def test_json_on_standard_output_stands_alone(cli, name):
    with (cli.folder / "out").open("w") as out:
        _, summary = cli.start(*QUICK, "--json", name, stdout=out).communicate(timeout=60)
    assert cli.load("out")["method"] == "check"
    assert "Margins" in summary


def test_an_unwritable_output_is_refused_before_the_search(cli):
    assert "none/r.json: cannot write" in cli.refusal(*ENDLESS, "--json", "none/r.json")


def test_an_input_is_never_overwritten(cli):
    before = (cli.folder / "simulated-axis.csv").read_text()
    cli.refusal("tune", "simulated-axis.toml", "--json", "./simulated-axis.csv")
    assert (cli.folder / "simulated-axis.csv").read_text() == before


def test_bad_input_leaves_the_old_result(cli):
    cli.write("r.json", "old")
    cli.refusal("check", "nicoletti-2.toml", "--controller", "1/", "--json", "r.json")
    assert (cli.folder / "r.json").read_text() == "old"


def test_the_time_limit_returns_a_verified_controller(cli):
    run = cli.run(*ENDLESS, "--time-limit", "2", "--json", "r.json", timeout=20)
    assert (run.returncode, run.stderr) == (0, "")
    checked = cli.result("check", "nicoletti-3.toml", "--controller", "r.json")
    assert checked["gamma"] == pytest.approx(cli.load("r.json")["gamma"], rel=1e-4)


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best(cli):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    process = cli.start(*ENDLESS, "--json", "r.json", stderr=terminal, env=environment)
    try:
        shown = b""
        deadline = time.monotonic() + 60
        while b", best " not in shown and time.monotonic() < deadline:
            if select.select([screen], [], [], 1)[0]:
                shown += os.read(screen, 4096)
        assert b", best " in shown
        process.send_signal(signal.SIGINT)
        summary, _ = process.communicate(timeout=20)
    finally:
        process.kill()
        os.close(screen)
        os.close(terminal)
    assert process.returncode == 0
    assert summary.startswith("MET")
    assert cli.load("r.json")["gamma"] > 0


def test_a_second_ctrl_c_exits(cli):
    # Nobody reads this pipe, so the program cannot finish by itself.
    os.mkfifo(cli.folder / "pipe")
    process = cli.start("tune", "karimi-g1-exact.toml", "--json", "pipe")
    try:
        assert process.stdout.readline().startswith("MET")
        process.send_signal(signal.SIGINT)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(timeout=0.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=10) == -signal.SIGINT
    finally:
        process.kill()


def test_the_installed_library_is_found_without_eigen(cli):
    prefix, build = cli.folder / "prefix", cli.folder / "consumer"
    source = Path(__file__).with_name("consumer")
    options = [f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON"]
    subprocess.run(["cmake", "--install", cli.build, "--prefix", prefix], check=True)
    subprocess.run(["cmake", "-S", source, "-B", build, *options], check=True)
    subprocess.run(["cmake", "--build", build], check=True)
    result = json.loads(subprocess.check_output([build / "consumer"]))
    assert result["plants"][0]["gain_margin_up"] == pytest.approx(2)
    assert (prefix / "bin" / "loopwright").is_file()
