import json

import pytest

CUBIC = '[[plant]]\ntf = "1/(s + 1)^3"\n'


def test_margins_of_a_known_loop(cli):
    result = cli.result("check", cli.write("p.toml", CUBIC), "--controller", "4")
    plant = result["plants"][0]
    assert result["status"] == "met"
    assert plant["gain_margin_up"] == pytest.approx(2)
    assert plant["phase_margin_deg"] == pytest.approx(27.1416, abs=1e-4)
    assert plant["peak_s"] == pytest.approx(3)
    assert result["controller"]["A"] == []


@pytest.mark.parametrize(
    ("gain", "status", "verdict"),
    [("1", 0, "MET"), ("4", 1, "UNMET"), ("9", 1, "UNSTABLE"), ("-2", 1, "UNSTABLE")],
)
def test_exit_status_follows_the_verdict(cli, gain, status, verdict):
    problem = cli.write("p.toml", CUBIC + '[[goal]]\non = "S"\nmax = 2\n')
    run = cli.run("check", problem, "--controller", gain)
    assert (run.returncode, run.stderr) == (status, "")
    assert run.stdout.startswith(verdict + ":")


def test_a_data_file_needs_no_problem_file(cli):
    arguments = ["check", "simulated-axis.csv", "--controller", "20000*(1 + s/30)/(1 + s/400)"]
    assert cli.result(*arguments)["goals"] == []
    assert cli.result(*arguments, "--ms", "1.01", status=1)["status"] == "unmet"


def test_rows_of_expressions(cli):
    rows = '[["1 + 1/s", 0], [0, "2"]]'
    result = cli.result("check", "saeki-full.toml", "--controller", rows)
    assert result["controller"]["D"] == [[1, 0], [0, 2]]


def test_hand_written_controllers_match_their_expression(cli):
    problem = cli.write("p.toml", "sample_time = 0.1\n" + CUBIC)
    expected = cli.result("check", problem, "--controller", "(z - 0.95)/(z - 1)")["plants"][0]
    for controller in (
        {"R": [1, -1], "S": [1, -0.95], "T": [0.05]},
        {"controller": {"A": [[1]], "B": [[1]], "C": [[0.05]], "D": [[1]], "sample_time": 0.1}},
    ):
        given = cli.write("k.json", json.dumps(controller))
        result = cli.result("check", problem, "--controller", given)
        assert result["plants"][0]["peak_s"] == pytest.approx(expected["peak_s"])
        assert (result["controller"]["D"], result["controller"]["sample_time"]) == ([[1]], 0.1)


def test_a_tuned_result_checks_to_the_same_figures(cli):
    assert cli.run("tune", "nicoletti-2.toml", "--json", "r.json").returncode == 0
    checked = cli.result("check", "nicoletti-2.toml", "--controller", "r.json")
    assert checked["gamma"] == pytest.approx(cli.load("r.json")["gamma"], rel=1e-6)
