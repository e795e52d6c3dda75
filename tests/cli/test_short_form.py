import tomllib

import pytest

AXIS = "simulated-axis.csv"


def saved_problem(cli, *arguments):
    cli.run("tune", *arguments, "--time-limit", "0.01", "--save-problem", "saved.toml")
    return tomllib.loads((cli.folder / "saved.toml").read_text())


def test_defaults_are_met_and_stated(cli):
    result = cli.result("tune", AXIS, "--pid")
    assert result["controller"]["parameters"]["ki"] > 0
    assert result["plants"][0]["peak_s"] <= 1.6 * (1 + 1e-6)
    assert result["plants"][0]["peak_t"] <= 1.6 * (1 + 1e-6)
    for option in ("--ms", "--mt", "--filter"):
        assert any(option in assumption for assumption in result["assumptions"])


def test_the_saved_problem_gives_the_same_controller(cli):
    direct = cli.result("tune", AXIS, "--pi", "--ms", "2", "--save-problem", "saved.toml")
    assert cli.result("tune", "saved.toml")["controller"] == direct["controller"]


def test_every_option_reaches_the_problem(cli):
    options = "--ms 2 --mt 1.3 --pm 40 --gm 6 --channels position --delay 0.001 --integrators 1"
    options += " --unstable-poles 0 --sample-time 0.0002 --filter 0.003"
    problem = saved_problem(cli, AXIS, *options.split())
    assert problem["sample_time"] == 0.0002
    assert problem["plant"] == [
        {"file": AXIS, "channels": "position", "delay": 1e-3, "integrators": 1, "unstable_poles": 0}
    ]
    assert problem["controller"] == {"type": "pid", "terms": "pid", "filter": 0.003}
    assert problem["goal"] == [{"on": "S", "max": 2}, {"on": "T", "max": 1.3}]
    assert problem["margins"] == {"gain_db": 6, "phase_deg": 40}
    assert problem["solve"]["maximize"] == "integral_gain"


def test_unstable_data_gets_no_default_limit_on_t(cli):
    problem = saved_problem(cli, AXIS, "--unstable-poles", "1")
    assert [goal["on"] for goal in problem["goal"]] == ["S"]


@pytest.mark.parametrize(("pole", "maps"), [(-1, ["S", "T"]), (1, ["S"])])
def test_a_model_shows_whether_it_is_unstable(cli, pole, maps):
    model = cli.write("g.json", f'{{"A": {pole}, "B": 1, "C": 1}}')
    assert [goal["on"] for goal in saved_problem(cli, model)["goal"]] == maps


def test_a_measured_axis(cli, shared_data):
    data = shared_data / "stage" / "position.csv"
    options = "--channels y1 --integrators 1 --delay 0.001 --filter 0.002 --ms 2"
    assert cli.result("tune", data, *options.split())["plants"][0]["stable"]
