"""Ranges and schedules, beside closed forms and sampling in NumPy."""

from pathlib import Path

import numpy as np
import pytest

CASES = Path(__file__).resolve().parents[1] / "data/cases"
GAIN = "[uncertain]\nk = { min = 1, max = 3 }\n"
LOAD = "[operating]\np = { min = 0, max = 1 }\n"
LAG = '[[plant]]\ntf = "(1 + 2*p) * exp(-(1 + p)*s) / ((2 + 6*p)*s + 1)"\n'
PI = '[controller]\ntype = "pid"\nterms = "pi"\n'
MS = '[[goal]]\non = "S"\nmax = 1.6\n'
W = np.geomspace(1e-3, 1e3, 6000)


def tuned(cli, problem, *options, status=0):
    return cli.result("tune", cli.write("p.toml", problem), *options, status=status)


def checked(cli, problem, controller, status=0):
    name = cli.write("p.toml", problem)
    return cli.result("check", name, "--controller", controller, status=status)


def test_the_moving_resonance_is_met_and_proved(cli):
    result = cli.result("tune", str(CASES / "moving-resonance.toml"))
    assert result["gamma"] <= 1.16
    assert result["box"]["stability_proved"]
    assert result["box"]["goals_proved"]
    p, s = result["controller"]["parameters"], 1j * W
    K = np.polyval([p[f"b{k}"] for k in range(5, -1, -1)], s)
    K /= np.polyval([1, *(p[f"a{k}"] for k in range(4, 0, -1)), 0], s)
    k, wr = (x.reshape(-1, 1) for x in np.meshgrid([0.8, 1, 1.2], np.linspace(8, 14, 61)))
    G = k / s**2 * wr**2 / (s**2 + 0.04 * wr * s + wr**2) * np.exp(-0.02 * s)
    S = 1 / (1 + G * K)
    for goal, gain in zip(result["goals"], (S, K * S, G * S / s), strict=True):
        assert abs(gain).max() <= goal["proved_bound"] <= goal["value"] * 1.0011
        assert abs(gain).max() == pytest.approx(goal["value"], rel=1e-3)


def test_a_design_for_the_corners_is_unstable_between_them(cli):
    whole = (CASES / "moving-resonance.toml").read_text()
    plant = whole[whole.index("[[plant]]") : whole.index("[controller]")]
    corners = [f"{plant}at = {{ k = {k}, wr = {wr} }}\n" for k in (0.8, 1.2) for wr in (8, 14)]
    cli.write("corners.toml", whole.replace(plant, "".join(corners)))
    assert cli.run("tune", "corners.toml", "--json", "k.json").returncode == 0
    result = checked(cli, whole, "k.json", status=1)
    worst = next(each for each in result["plants"] if not each["stable"])
    assert result["status"] == "unstable"
    assert 8 < worst["at"]["wr"] < 14


@pytest.mark.parametrize(
    "plant",
    [
        'tf = "k / (s + 1)^3"',
        'A = [[-1, 1, 0], [0, -1, 1], [0, 0, -1]]\nB = [[0], [0], ["k"]]\nC = [[1, 0, 0]]',
    ],
)
def test_the_growth_is_the_closed_forms(cli, plant):
    # The loop is stable for -1 < k < 8, so the lower end is lost first.
    result = checked(cli, f'{GAIN}[[plant]]\n{plant}\n[[goal]]\non = "S"\n', "1")
    assert result["box"]["growth"] == pytest.approx(3, rel=0.005)
    assert result["box"]["goals_proved"]
    assert result["goals"][0]["at"] == {"k": 3}
    assert result["gamma"] == pytest.approx(abs(1 / (1 + 3 / (1j * W + 1) ** 3)).max(), rel=1e-5)


def test_an_uncertain_delay_is_lost_at_a_quarter_turn(cli):
    problem = '[uncertain]\nL = { min = 0.9, max = %s }\n[[plant]]\ntf = "1/s"\ndelay = "L"\n'
    assert checked(cli, problem % 1.56, "1")["box"]["lost_at"]["L"] == pytest.approx(1.571, 0.005)
    assert checked(cli, problem % 1.58, "1", status=1)["status"] == "unstable"


def test_a_narrow_unstable_island_is_found(cli):
    plant = '[[plant]]\ntf = "(1 + 9/(1 + ((k - 2.3173)/0.0005)^2)) / (s + 1)^3"\n'
    result = checked(cli, GAIN + plant, "1", status=1)
    worst = next(each for each in result["plants"] if not each["stable"])
    assert worst["at"]["k"] == pytest.approx(2.3173, abs=0.0005)


def test_twenty_ranges_are_searched_and_said_to_be(cli):
    ranges = "".join(f"k{i} = {{ min = 0.98, max = 1.02 }}\n" for i in range(20))
    gain = "*".join(f"k{i}" for i in range(20))
    result = tuned(cli, f'[uncertain]\n{ranges}[[plant]]\ntf = "{gain}*exp(-s)/(s + 1)"\n{PI}{MS}')
    assert set(result["goals"][0]["at"].values()) == {1.02}
    assert not result["box"]["stability_proved"]
    assert "not proved" in result["box"]["coverage"]


@pytest.mark.parametrize(
    "wanted",
    [
        MS + '[[goal]]\non = "GS"\nmeasure = "iae"\n',
        MS + '[[goal]]\non = "GS"\nmeasure = "h2"\n',
        MS + '[[goal]]\non = "T"\nmeasure = "overshoot"\nmax = 5\n',
        "[margins]\nphase_deg = 50\ngain_db = 8\n",
        MS + "[poles]\nmin_damping = 0.5\n",
    ],
)
def test_every_kind_of_requirement_holds_inside_the_box(cli, wanted):
    plant = '[[plant]]\ntf = "k / ((s + 1)^2 * (3*s/k + 1))"\n'
    whole = tuned(cli, GAIN + plant + PI + wanted)
    inside = "".join(plant.replace("k", str(k)) for k in np.linspace(1, 3, 9))
    sampled = checked(cli, inside + wanted, whole["controller"]["tf"][0][0])
    if whole["gamma"]:
        assert sampled["gamma"] == pytest.approx(whole["gamma"], rel=2e-3)


def test_the_scheduled_pi_reaches_its_target_between_its_points_too(cli):
    result = cli.result("tune", str(CASES / "scheduled-pi.toml"))
    points, s = result["controller"]["schedule"]["points"], 1j * W
    peaks = []
    for point in points:
        p, gains = point["at"]["p"], point["parameters"]
        G = (1 + 2 * p) * np.exp(-(1 + p) * s) / ((2 + 6 * p) * s + 1)
        weight = (0.5 * s + 0.4 / (1 + p)) / s
        peaks.append(abs(weight / (1 + G * (gains["kp"] + gains["ki"] / s))).max())
    assert len(points) >= 21
    assert max(peaks) <= result["gamma"] * (1 + 1e-6) <= 0.98
    assert any("slow" in each for each in result["assumptions"])


@pytest.mark.parametrize(
    "schedule",
    [
        'on = ["p"], breakpoints = [0, 0.4, 1]',
        'on = ["p", "q"], degree = 1',
        'on = ["p", "q", "v"], degree = 1',
    ],
)
def test_a_schedule_beats_a_fixed_controller_and_checks_as_it_was_tuned(cli, schedule):
    more = "q = { min = 1, max = 2 }\nv = { min = 1, max = 1.3 }\n"
    plant = LAG.replace('"(1', '"q * v * (1')
    goals = MS + '[[goal]]\non = "S"\nweight = "1/s"\n'
    fixed = tuned(cli, LOAD + more + plant + PI + goals)
    name = cli.write("p.toml", f"{LOAD}{more}{plant}{PI}schedule = {{ {schedule} }}\n{goals}")
    assert cli.run("tune", name, "--json", "k.json").returncode == 0
    gamma = cli.load("k.json")["gamma"]
    assert gamma < 0.8 * fixed["gamma"]
    assert cli.result("check", name, "--controller", "k.json")["gamma"] == pytest.approx(
        gamma, 1e-4
    )


def test_away_from_the_worst_point_the_gains_stay_near_each_points_own(cli):
    ranges = LOAD + "q = { min = 1, max = 2 }\n"
    plant = LAG.replace('"(1', '"q * (1')
    result = tuned(cli, ranges + plant + PI + 'schedule = { on = ["p", "q"] }\n' + MS)
    for point in result["controller"]["schedule"]["points"][::40]:
        here = plant.replace("p)", f"{point['at']['p']})").replace("q *", f"{point['at']['q']} *")
        alone = tuned(cli, here + PI + MS)["controller"]["parameters"]
        assert point["parameters"] == pytest.approx(alone, rel=0.35)


def test_the_mirror_as_a_schedule_is_no_worse_than_one_pi(cli, shared_data):
    fixed = shared_data.parent / "cases/mirror-pi.toml"
    rest = fixed.read_text().split("[controller]")[1]
    plants = [
        f'[[plant]]\nfile = "{path}"\nintegrators = 0\nat = {{ level = {100 * (k + 1)} }}\n'
        for k, path in enumerate(sorted(shared_data.glob("mirror/frf_*.csv")))
    ]
    result = tuned(cli, "".join(plants) + '[controller]\nschedule = { on = ["level"] }' + rest)
    assert result["gamma"] <= cli.result("tune", str(fixed))["gamma"]
    assert "between those" in result["box"]["coverage"]


@pytest.mark.parametrize(
    ("problem", "line", "cause"),
    [
        (GAIN.replace("1,", "4,") + '[[plant]]\ntf = "k/(s + 1)"\n' + PI, 2, "min <= max"),
        (GAIN + '[[plant]]\ntf = "1/(s + 1)"\n' + PI, 2, "no plant names"),
        (GAIN + '[[plant]]\ntf = "kk/(s + 1)"\n' + PI, 4, "did you mean 'k'"),
        (GAIN + '[[plant]]\ntf = "1/(s + 1)"\ndelay = "k - 1.5"\n' + PI, 5, "at k = 1"),
        (GAIN + '[[plant]]\ntf = "k/s"\n' + PI + 'schedule = { on = ["k"] }\n', 8, "[operating]"),
        (LOAD + LAG + PI + 'schedule = { on = ["p"], breakpoints = [1, 0] }\n', 8, "rise"),
        (LOAD + LAG + "at = { p = 2 }\n" + PI, 5, "outside its range"),
    ],
)
def test_a_mistake_names_its_line(cli, problem, line, cause):
    message = cli.refusal("tune", cli.write("p.toml", problem + MS))
    assert f"p.toml:{line}:" in message
    assert cause in message
