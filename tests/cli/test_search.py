"""What the default search promises, whatever its seed. All plants are simulated."""

import json
import math
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[1] / "data" / "search"
LIMITS = [{"on": "S", "max": 1.6}, {"on": "T", "max": 1.6}]
MIXED = [{"on": "S", "weight": "(0.5*s + 0.1)/(s + 0.001)"}, {"on": "KS", "weight": "0.1"}]
PI = {"type": "pid", "terms": "pi"}
COLUMN = [
    ["12.8*exp(-s)/(16.7*s + 1)", "-18.9*exp(-3*s)/(21*s + 1)"],
    ["6.6*exp(-7*s)/(10.9*s + 1)", "-19.4*exp(-3*s)/(14.4*s + 1)"],
]


def tune(cli, problem, *options, status=0):
    return cli.result("tune", cli.write("p.json", json.dumps(problem)), *options, status=status)


def loop(plants, controller, goals):
    return {"plant": [{"tf": each} for each in plants], "controller": controller, "goal": goals}


def coupled_lags(size):
    def entry(i, j):
        gain = 1.5 if i == j else 0.4 * math.sin(3 * i + 7 * j)
        return f"{gain:.3f}*exp(-{0.5 + (i + 2 * j) % 4 / 3:.2f}*s)/({2 + (3 * i + j) % 7}*s + 1)"

    return [[entry(i, j) for j in range(size)] for i in range(size)]


def disagrees(result):
    return any("The starts disagree" in each for each in result["warnings"])


@pytest.mark.parametrize("seed", range(8))
def test_the_textbook_pid_has_its_integral_gain_on_every_seed(cli, seed):
    result = cli.result("tune", DATA / "textbook-pid.toml", f"--seed={seed}")
    assert result["maximized_value"] > 0.6
    assert not disagrees(result)


def test_state_space_is_as_good_as_the_transfer_function_of_its_order(cli):
    text = (DATA / "state-space.toml").read_text()
    ss = cli.result("tune", DATA / "state-space.toml")
    tf = cli.result("tune", cli.write("tf.toml", text.replace('type = "ss"', 'type = "tf"')))
    assert (ss["controller"]["type"], tf["controller"]["type"]) == ("ss", "tf")
    assert ss["gamma"] < 0.5745
    assert ss["gamma"] == pytest.approx(tf["gamma"], rel=1e-6)


@pytest.mark.parametrize(
    ("plant", "whole", "part"),
    [
        ("exp(-s)/(s + 1)^2", {"type": "pid"}, PI),
        ("exp(-0.2*s)/((s + 0.1)*(s^2 + 0.04*s + 1))", PI | {"notches": 1}, PI),
        ("(1 - s)/(s + 1)^3", {"type": "lead"}, {"type": "gain"}),
        (COLUMN, PI, PI | {"pattern": "diagonal"}),
        (COLUMN, {"type": "ss", "order": 2}, {"type": "tf", "order": 1, "pattern": "diagonal"}),
    ],
    ids=["pid", "notch", "lead", "full", "ss"],
)
def test_even_from_one_start_a_structure_is_no_worse_than_one_within_it(cli, plant, whole, part):
    for seed in range(3):
        larger, smaller = (
            tune(cli, loop([plant], each, MIXED), "--starts=1", f"--seed={seed}")["gamma"]
            for each in (whole, part)
        )
        assert larger <= smaller * 1.001


def test_a_diagram_is_no_worse_than_its_part(cli):
    goals = [
        {"on": "S", "at": "y", "max": 1.5},
        {"from": "r", "to": "r - y", "weight": "(0.5*s + 0.3)/(s + 0.003)"},
        {"from": "r", "to": "u", "weight": "0.2"},
    ]
    problem = {"plant": [{"tf": "exp(-s)/(s + 1)^2"}], "goal": goals}
    pi = {"name": "pi", "input": "r - y"} | PI
    lead = {"name": "lead", "input": "v", "output": "u", "type": "lead"}
    lead["parameters"] = {"gain": {"fixed": 1}}
    whole = tune(cli, problem | {"block": [pi | {"output": "v"}, lead]}, "--starts=1")
    part = tune(cli, problem | {"block": [pi | {"output": "u"}]}, "--starts=1")
    assert whole["gamma"] <= part["gamma"] * 1.001


@pytest.mark.parametrize(
    "plant",
    ["exp(-20*s)/(s^2 + 0.002*s + 1)", "(s - 0.01)/((s + 1)*(s^2 + 0.001*s + 4))", coupled_lags(5)],
    ids=["resonant", "slow zero", "coupled"],
)
def test_slow_integral_action_is_found_from_one_start(cli, plant):
    result = tune(cli, loop([plant], {"type": "pid"}, LIMITS), "--starts=1")
    assert result["status"] == "met"
    assert result["maximized_value"] > 0


def test_stable_plants_that_no_integrator_suits_still_get_a_stable_loop(cli):
    plants = ["1/(s + 1)", "-1/(s + 1)"]
    result = tune(cli, loop(plants, PI, MIXED))
    assert [each["stable"] for each in result["plants"]] == [True, True]
    assert result["controller"]["parameters"]["ki"] == 0


def test_a_full_pid_of_eight_by_eight_converges(cli):
    result = tune(cli, loop([coupled_lags(8)], {"type": "pid", "filter": 0.3}, MIXED))
    assert (result["status"], result["ending"]) == ("met", "converged")
    assert not disagrees(result)


def test_a_scheduled_diagram_gets_starts_of_its_own_size(cli):
    schedule = {"schedule": {"on": ["p"], "degree": 1}}
    problem = {
        "operating": {"p": {"min": 1, "max": 3}},
        "plant": [{"tf": "p*exp(-0.5*s)/(s + 1)"}],
        "goal": [{"on": "S", "at": "y", "max": 1.5}, {"from": "r", "to": "r - y", "weight": "1/s"}],
    }
    pi = {"name": "pi", "input": "r - y", "output": "v"} | PI
    lag = {"name": "lag", "input": "v", "output": "u", "type": "expression", "tf": "1/(0.1*s + 1)"}
    fixed = tune(cli, problem | {"block": [pi, lag]})
    scheduled = tune(cli, problem | {"block": [pi | schedule, lag]})
    assert scheduled["gamma"] < 0.7 * fixed["gamma"]


def test_the_result_says_when_its_starts_disagree(cli):
    plant = "exp(-0.2*s)/((s + 0.1)*(s^2 + 0.04*s + 1)*(s^2 + 0.1*s + 9))"
    problem = loop([plant], PI | {"notches": 2}, LIMITS)
    hurried = [tune(cli, problem, "--starts=2", f"--seed={seed}") for seed in range(6)]
    gains = [each["maximized_value"] for each in hurried]
    assert max(gains) > 1.01 * min(gains)
    assert any(disagrees(each) for each in hurried)
    assert not disagrees(tune(cli, loop([plant], {"type": "pid", "terms": "i"}, LIMITS)))


def test_a_target_ends_a_high_order_early_and_keeps_the_order(cli):
    problem = loop(["exp(-s)/(s + 1)^2"], {"type": "tf", "order": 8}, MIXED)
    low = tune(cli, problem | {"controller": {"type": "tf", "order": 2}})
    result = tune(cli, problem, f"--target={1.01 * low['gamma']}")
    assert result["ending"] == "target"
    assert "a7" in result["controller"]["parameters"]


def test_a_run_that_stops_at_its_target_prices_no_limit(cli):
    problem = loop(["exp(-s)/(s + 1)"], PI, LIMITS)
    assert tune(cli, problem)["goals"][0]["slack_gain_percent"] > 0
    early = tune(cli, problem, "--target=0.3")
    assert early["ending"] == "target"
    assert [goal["slack_gain_percent"] for goal in early["goals"]] == [None, None]
    assert early["plants"][0]["load_step"]["ie"] == pytest.approx(1 / early["maximized_value"])
