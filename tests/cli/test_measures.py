"""Goals in time, on noise and on poles, against python-control, slycot and a simulation."""

import json
import shutil
from pathlib import Path

import control
import numpy as np
import pytest

DATA = Path(__file__).resolve().parents[1] / "data"
STEP_MEASURES = {
    "iae": "GS",
    "ise": "Ter",
    "itae": "GS",
    "overshoot": "Tyr",
    "rise_time": "Tyr",
    "settling_time": "Tyr",
    "step_peak": "GS",
}
s = control.tf("s")


def problem(cli, plant, goals, **tables):
    plants = [{"tf": plant} if isinstance(plant, str) else plant]
    return cli.write("p.json", json.dumps({"plant": plants, "goal": goals} | tables))


def values(result):
    return [float(goal["value"]) for goal in result["goals"]]


def simulate(K, load, delay=0.5, step=5e-4, end=60):
    """The output of exp(-delay s)/(s + 1)^2 under a PI, by the midpoint rule with a delay line."""
    lag, count = round(delay / step), round(end / step)
    y, u = np.zeros(count + 1), np.zeros(count + lag)
    x1 = x2 = total = 0.0
    for k in range(count):
        middle1, middle2 = x1 + step / 2 * (u[k] - x1), x2 + step / 2 * (x1 - x2)
        error = 1 - load - middle2
        u[k + lag] = load + K[0] * error + K[1] * (total + step / 2 * error)
        x1, x2 = x1 + step * (u[k] - middle1), x2 + step * (middle1 - middle2)
        total += step * error
        y[k + 1] = x2
    return step * np.arange(count + 1), y


def figures(t, y, load, integral):
    return [
        integral(abs(load)),
        integral((1 - y) ** 2),
        integral(t * abs(load)),
        100 * (y.max() - 1),
        t[np.argmax(y >= 0.9)] - t[np.argmax(y >= 0.1)],
        t[np.nonzero(abs(y - 1) > 0.01)[0][-1] + 1],
        abs(load).max(),
    ]


STEP_GOALS = [{"on": on, "measure": measure} for measure, on in STEP_MEASURES.items()]


def test_step_measures_with_an_exact_delay(cli):
    name = problem(cli, "exp(-0.5*s)/(s + 1)^2", STEP_GOALS)
    result = cli.result("check", name, "--controller", "1.2 + 0.8/s")
    (t, y), (_, load) = simulate((1.2, 0.8), 0), simulate((1.2, 0.8), 1)
    expected = figures(t, y, load, lambda f: np.sum(f[1:] + f[:-1]) * t[1] / 2)
    assert values(result) == pytest.approx(expected, rel=1e-3)


def test_step_measures_and_h2_of_a_sampled_loop(cli):
    goals = [*STEP_GOALS, {"on": "S", "measure": "h2"}]
    result = cli.result(
        "check", problem(cli, "1/(s + 1)^3", goals, sample_time=0.2), "--controller", "1 + 0.5/s"
    )
    G, K = control.c2d(control.ss(1 / (s + 1) ** 3), 0.2), control.c2d(1 + 0.5 / s, 0.2, "tustin")
    t = 0.2 * np.arange(1000)
    y, load = (
        np.array(control.step_response(loop, t).outputs)
        for loop in (control.feedback(G * K), control.feedback(G, K))
    )
    expected = figures(t, y, load, lambda f: 0.2 * np.sum(f))
    h2 = np.linalg.norm(np.diff(1 - y, prepend=0))
    assert values(result) == pytest.approx([*expected, h2], rel=1e-3)


def test_data_gives_estimates_and_says_so(cli):
    w = np.logspace(-2.5, 2, 400)
    G = np.exp(-0.5j * w) / (1j * w + 1) ** 2
    data = {"data": {"freq_rad_s": list(w), "re": list(G.real), "im": list(G.imag)}}
    goals = [*STEP_GOALS, {"on": "GS", "measure": "h2"}]
    estimate, exact = (
        cli.result("check", problem(cli, plant, goals), "--controller", "1.2 + 0.8/s")
        for plant in (data, "exp(-0.5*s)/(s + 1)^2")
    )
    assert values(estimate) == pytest.approx(values(exact), rel=1e-2)
    assert all(goal["estimated"] for goal in estimate["goals"])
    assert not any(goal["estimated"] for goal in exact["goals"])


@pytest.mark.parametrize("sample_time", [0, 0.1])
@pytest.mark.parametrize("measure", STEP_MEASURES)
def test_a_hard_limit_on_a_step_is_met_and_used(cli, measure, sample_time):
    """The limit lies between what two other optima have, so it binds."""
    goal = {"on": STEP_MEASURES[measure], "measure": measure}
    other = {"on": "KS", "weight": "1/(s + 1)", "measure": "h2"}
    if measure == "overshoot":
        other = {"on": "GS", "measure": "iae"}

    def tuned(*goals):
        name = problem(
            cli,
            "exp(-0.5*s)/(s + 1)^2",
            [*goals, {"on": "S", "max": 1.8}],
            controller={"type": "pid", "terms": "pi"},
            sample_time=sample_time,
        )
        return values(cli.result("tune", name))

    limit = 5 if measure == "overshoot" else 1.3 * tuned(goal)[0]
    value = tuned(goal | {"max": limit}, other)[0]
    assert 0.93 * limit < value <= limit * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_full_order_h2_agrees_with_slycot(cli, seed):
    random = np.random.default_rng(seed)
    n = 2 + seed % 2
    A, B, C = (random.normal(size=shape) for shape in [(n, n), (n, 3), (3, n)])
    B[:, 1] = C[1] = 0
    D = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    P = control.ss(A, B, C, D)
    optimum = control.norm(P.lft(control.h2syn(P, 1, 1)), 2)
    plant = {key: M.tolist() for key, M in zip("ABCD", (A, B, C, D), strict=True)}
    name = problem(
        cli,
        plant | {"measurements": 1, "controls": 1},
        [{"on": "Tzw", "measure": "h2"}],
        controller={"type": "ss", "order": n},
    )
    result = cli.result("tune", name)
    K = control.ss(*(result["controller"][key] for key in "ABCD"))
    assert result["gamma"] == pytest.approx(control.norm(P.lft(K), 2), rel=1e-6)
    assert result["gamma"] == pytest.approx(optimum, rel=1e-4)


def test_limits_on_poles(cli):
    limits = {"min_decay": 0.4, "min_damping": 0.7, "max_frequency": 12}
    name = problem(
        cli,
        "1/(s + 1)^3",
        [{"on": "S", "max": 2}],
        controller={"type": "pid", "filter": 0.1},
        poles=limits,
    )
    result = cli.result("tune", name)
    K = control.ss(*(result["controller"][key] for key in "ABCD"))
    poles = control.feedback(K * control.ss(1 / (s + 1) ** 3)).poles()
    found = {each["name"]: each["value"] for each in result["margins"] + result["goals"][1:]}
    expected = [min(-poles.real), min(-poles.real / abs(poles)), max(abs(poles))]
    assert [found[key] for key in limits] == pytest.approx(expected, rel=1e-5)
    assert found["min_damping"] == pytest.approx(0.7, rel=1e-3)


def test_a_stable_controller(cli):
    def tuned(stable):
        controller = {"type": "tf", "order": 2, "stable": stable}
        goal = {"stack": [{"on": "S", "weight": "1/(s + 0.1)"}, {"on": "KS", "weight": 0.1}]}
        name = problem(cli, "(s^2 - s + 4)/((s - 0.5)*(s + 1)^2)", [goal], controller=controller)
        result = cli.result("tune", name)
        return max(np.linalg.eigvals(result["controller"]["A"]).real), result["gamma"]

    (free_growth, free), (growth, held) = tuned(False), tuned(True)
    assert growth < 0
    assert held >= free * (1 - 1e-4)
    assert free_growth > 0 or held == pytest.approx(free, rel=1e-2)
    name = problem(cli, "1/(s + 1)", [], controller={"type": "tf", "order": 1, "stable": True})
    assert cli.result("check", name, "--controller", "3/(s - 0.1)", status=1)["status"] == "unmet"


def test_reference_right_weight_and_loop_shape(cli):
    goals = [
        {"on": "T", "reference": "exp(-0.3*s)/(s + 1)", "right_weight": "2/(s + 0.1)"},
        {"loop_shape": "2/s"},
    ]
    result = cli.result("check", problem(cli, "1/(s + 1)", goals), "--controller", "1 + 1/s")
    jw = 1j * np.logspace(-5, 3, 200000)
    matching = abs((1 - np.exp(-0.3 * jw)) / (jw + 1) * 2 / (jw + 0.1)).max()
    assert values(result) == pytest.approx([matching, 2], rel=1e-5)


@pytest.mark.parametrize(
    ("goal", "terms", "cause"),
    [
        ({"on": "S", "measure": "h2"}, "pi", "feedthrough"),
        ({"on": "GS", "measure": "iae"}, "p", "does not settle at 0"),
        ({"on": "GS", "measure": "overshoot"}, "pi", "settles at 0"),
        ({"on": "T", "measure": "h2", "weight": "1/s"}, "pi", "pole at 0 Hz"),
    ],
)
def test_an_infinite_measure_says_why(cli, goal, terms, cause):
    name = problem(cli, "1/(s + 1)^2", [goal], controller={"type": "pid", "terms": terms})
    assert cause in cli.refusal("tune", name)
    checked = cli.result("check", name, "--controller", "1 + 0.5/s" if terms == "pi" else "1")
    assert checked["goals"][0]["value"] == "inf"
    assert cause in checked["goals"][0]["note"]


def test_what_cannot_be_said_is_refused(cli):
    pi = {"type": "pid", "terms": "pi"}
    iae = {"on": "GS", "measure": "iae"}
    for plant, goal, tables, cause in [
        ("exp(-s)/(s + 1)", iae, {"poles": {"min_decay": 1}}, "has a delay"),
        ("1/(s + 1)", iae | {"band": [1, 2]}, {}, "has no band"),
        ("1/(s + 1)", iae | {"measure": "iea"}, {}, "iae"),
        ("1/(s + 1)", iae | {"weight": "1/(s - 1)"}, {}, "must not be unstable"),
        ("1/(s + 1)", iae, {"solve": {"method": "coprime"}}, "IAE"),
    ]:
        assert cause in cli.refusal("tune", problem(cli, plant, [goal], controller=pi, **tables))


@pytest.mark.parametrize(
    ("case", "target"), [("load-iae", 1.80), ("two-dof", 0.897), ("scherer-h2", 7.749)]
)
def test_cases_reach_their_targets(cli, case, target):
    assert cli.result("tune", DATA / "cases" / f"{case}.toml")["gamma"] <= target


@pytest.mark.parametrize(("pattern", "target"), [("full", 2.26), ("diagonal", 12.82)])
def test_wood_berry(cli, pattern, target):
    text = (DATA / "cases" / "wood-berry.toml").read_text()
    name = cli.write("p.toml", text.replace("filter =", f'pattern = "{pattern}"\nfilter ='))
    assert 1 / cli.result("tune", name)["maximized_value"] <= target


@pytest.mark.parametrize("name", ["lp-unmet", "leaky", "wide-plant", "fragile-met"])
def test_check_agrees_with_tune(cli, name):
    path = shutil.copy(DATA / "verdicts" / f"{name}.toml", cli.folder)
    cli.run("tune", path, "--json", "tuned.json")
    cli.run("check", path, "--controller", "tuned.json", "--json", "checked.json")
    tuned, checked = cli.load("tuned.json"), cli.load("checked.json")
    for key in ("status", "gamma", "maximized", "maximized_value", "unbounded", "plants"):
        assert checked[key] == tuned[key], key
    assert values(checked) == values(tuned)
    assert (tuned["ending"] == "infeasible") == bool(tuned["trouble"]) == (name == "lp-unmet")


@pytest.mark.parametrize("name", ["wide-plant", "dead-input"])
def test_spare_inputs_get_a_useful_pi(cli, name):
    result = cli.result("tune", DATA / "verdicts" / f"{name}.toml")
    assert np.abs([result["controller"]["parameters"][gain] for gain in ("kp", "ki")]).max() < 5
    assert result["maximized_value"] > 0.45
    assert result["plants"][0]["gain_margin_up"] > 1.3


@pytest.mark.parametrize(("name", "goal"), [("mimo-input-margins", "Si"), ("fragile-met", "S")])
def test_a_fragile_loop_says_so_at_once(cli, name, goal):
    lines = cli.run("tune", DATA / "verdicts" / f"{name}.toml").stdout.splitlines()
    assert lines[1].startswith("FRAGILE")
    assert f'on = "{goal}"' in lines[1]


def test_a_load_counts_on_every_output(cli):
    path = DATA / "verdicts" / "crossed-load-step.toml"
    result = cli.result("check", path, "--controller", '[[0,"1+4/s"],["1+1/s",0]]')
    load = result["plants"][0]["load_step"]
    assert (load["peak"], load["iae"]) == pytest.approx((np.exp(-1), 1), rel=1e-3)


def test_a_faint_tail_counts_in_full(cli):
    """On 1/s, the error of a set-point step has no area, however slow the integrator is."""
    goals = [{"on": "Ter", "measure": measure} for measure in ("iae", "itae")]
    result = cli.result("check", problem(cli, "1/s", goals), "--controller", "1 + 1e-7/s")
    assert values(result)[0] == pytest.approx(2, rel=1e-3)
    assert values(result)[1] > 1e6


@pytest.mark.parametrize("measure", ["iae", "itae"])
def test_a_search_does_not_hide_error_in_a_faint_tail(cli, measure):
    goals = [{"on": "Ter", "measure": measure}, {"on": "S", "max": 1.6}]
    name = problem(cli, "exp(-0.3*s)/(s*(s + 1))", goals, controller={"type": "pid", "n": 10})
    result = cli.result("tune", name)
    assert result["gamma"] == pytest.approx(result["trace"][-1], rel=0.02)


def test_no_overshoot_from_the_short_form(cli):
    result = cli.result("tune", "--plant", "exp(-s)/(5*s + 1)", "--overshoot", "0")
    assert result["plants"][0]["setpoint_step"]["overshoot_percent"] == 0
    assert result["maximized_value"] > 0.3


def test_a_bound_is_declined_for_a_goal_that_it_does_not_cover(cli):
    result = cli.result("tune", DATA / "cases" / "load-iae.toml", "--prove")
    assert result["lower_bound"] is None
    assert "IAE" in " ".join(result["proof"])


def test_a_limit_on_the_verifiers_work_is_not_passed_silently(cli):
    w = np.logspace(-8, 1, 200)
    G = 1 / (1e6j * w + 1)
    plant = {"data": {"freq_rad_s": list(w), "re": list(G.real), "im": list(G.imag)}, "delay": 1e5}
    name = problem(cli, plant, [{"on": "S", "max": 2}])
    result = cli.result("check", name, "--controller", "1", status=1)
    assert result["status"] == "unmet"
    assert "reached its limit" in " ".join(result["warnings"])
