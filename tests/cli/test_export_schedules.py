"""Schedules as code: frozen, they are the tuned controllers, and moving, they do not bump."""

import re
import runpy
import subprocess

import numpy as np
import pytest
from scipy import signal
from test_export import Compiled, FunctionBlock, assert_close, export, needs_octave

T = 0.05
SAMPLED = ("--sample-time", str(T))
RANGES = "[operating]\np = { min = 0, max = 1 }\n"
LAG = RANGES + '[[plant]]\ntf = "(1 + 2*p) * exp(-(1 + p)*s) / ((2 + 6*p)*s + 1)"\n'
GOALS = '[[goal]]\non = "S"\nweight = "(0.5*s + 0.3)/(s + %g)"\n[[goal]]\non = "KS"\nweight = 0.2\n'
LINE = 'schedule = { on = ["p"], degree = 1 }\n'
TABLE = 'schedule = { on = ["p"], breakpoints = [0, 0.3, 1] }\n'
CONTROLLERS = {
    "pi": 'type = "pid"\nterms = "pi"\nschedule = { on = ["p"], degree = 3 }\n',
    "pid": 'type = "pid"\nn = 5\n' + TABLE,
    "weighted": 'type = "pid"\nfilter = 0.2\nsetpoint_weights = true\n' + LINE,
    "notch": 'type = "pid"\nterms = "pi"\nnotches = 1\n' + LINE,
    "tf": 'type = "tf"\norder = 2\nintegrators = 1\n' + LINE,
    "lead": 'type = "lead"\n' + TABLE,
    "ss": 'type = "ss"\norder = 1\nfactor = "(s + 0.3)/s"\n' + LINE,
}
CASCADE = (
    RANGES
    + '[[plant]]\ntf = [["(1 + 2*p)*exp(-0.3*s)/((s + 1)*(5*s + 1))"], '
    + '["(1 + 2*p)*exp(-0.3*s)/(s + 1)"]]\n'
    + '[[block]]\nname = "outer"\ninput = "r - y1"\noutput = "r2"\ntype = "pid"\nterms = "pi"\n'
    + '[[block]]\nname = "inner"\ninput = "r2 - y2"\noutput = "u"\ntype = "pid"\nterms = "pi"\n'
    + TABLE
    + '[[goal]]\non = "S"\nat = "u"\n[[goal]]\non = "S"\nat = "y1"\n'
    + '[[goal]]\non = "S"\nat = "y2"\nopen = ["y1"]\n'
    + '[[goal]]\nfrom = "r"\nto = "r - y1"\nweight = "0.3/s"\n'
)


def design(cli, problem):
    run = cli.run("tune", cli.write("p.toml", problem), "--json", "k.json")
    assert run.returncode == 0, run.stdout + run.stderr
    return cli.load("k.json")


def single(name):
    goals = GOALS % (0.2 if name == "lead" else 0)
    return f"{LAG}[controller]\n{CONTROLLERS[name]}{goals}"


class Scheduled(Compiled):
    def step(self, r, y, p):
        r, y, p = (np.array(each, self.real, ndmin=1) for each in (r, y, p))
        u = np.zeros(self.outputs, self.real)
        self.function(self.state.ctypes, r.ctypes, y.ctypes, p.ctypes, u.ctypes)
        return u.astype(float)


def response(code, *signals):
    return np.array([code.step(*sample) for sample in zip(*signals, strict=True)]).ravel()


def tustin(top, bottom, x):
    return signal.lfilter(*signal.bilinear(top, bottom, 1 / T), x)


def frozen(name, g, r, y):
    """The tuned formula, from the parameters that the result lists."""
    e = r - y
    if name == "tf":
        return tustin([g["b2"], g["b1"], g["b0"]], [1, g["a1"], 0], e)
    if name == "lead":
        root = np.sqrt(g["ratio"]) / g["frequency"]
        return g["gain"] * tustin([root, 1], [root / g["ratio"], 1], e)
    if name == "ss":
        a, b, c, d = g.values()
        return tustin([1, 0.3], [1, 0], d * e + tustin([b * c], [1, -a], e))
    u = g["kp"] * (g.get("b", 1) * r - y) + tustin([g["ki"]], [1, 0], e)
    if "kd" in g:
        u += tustin([g["kd"], 0], [g["filter"], 1], g.get("c", 1) * r - y)
    if name == "notch":
        w, depth, width = (g[f"notch1_{key}"] for key in ("frequency", "depth", "width"))
        u = tustin([1, depth * width * w, w * w], [1, width * w, w * w], u)
    return u


@pytest.mark.parametrize("name", CONTROLLERS)
def test_the_code_is_the_tuned_controller_at_each_point_and_does_not_bump(cli, name):
    result = design(cli, single(name))
    points = result["controller"]["schedule"]["points"]
    r, y = np.random.default_rng(1).normal(0.3, 1, (2, 200))
    for options, tolerance in ((["--float"], 1e-3), ([], 1e-4)):
        assert "sampled loop: met" in export(cli, "c", *SAMPLED, *options)
        # Beyond its ends, the schedule holds its last values.
        for point, beyond in ((points[0], -5), (points[7], 0), (points[-1], 5)):
            p = np.full(200, point["at"]["p"] + beyond)
            wanted = frozen(name, point["parameters"], r, y)
            assert_close(response(Scheduled(cli.folder), r, y, p), wanted, tolerance)

    # A steady error, or none where that would be integrated; and p jumps from end to end.
    # It waits until even a narrow notch has come to rest.
    k, jump = np.arange(12000), 10000
    y = np.where(k < 20, 0, 0.5 if name == "lead" else 1)
    u = response(Scheduled(cli.folder), np.ones(len(k)), y, k >= jump)
    steady = u[jump - 1]
    assert abs(u[jump] - steady) < 1e-6 * abs(steady)
    if name not in ("lead", "ss"):
        assert abs(u[jump:] - steady).max() < 1e-6 * abs(steady)
    if name == "lead":
        assert u[-1] == pytest.approx(0.5 * points[-1]["parameters"]["gain"], rel=1e-3)


def test_a_loop_follows_a_moving_plant_through_saturation(cli):
    design(cli, single("pid"))
    export(cli, "c", *SAMPLED, "--min", "0", "--max", "0.8")
    code, y, u = Scheduled(cli.folder), [0.0], [0.0] * 40
    # The set point is out of reach until the gain has risen to 1.25.
    for p in np.clip(np.arange(8000) / 4000 - 0.25, 0, 1):
        u.append(code.step(1, y[-1], p)[0])
        late = u[-1 - round((1 + p) / T)]
        y.append(y[-1] + T * ((1 + 2 * p) * late - y[-1]) / (2 + 6 * p))
    assert u[900] == 0.8
    assert max(y) < 1.08
    assert y[-1] == pytest.approx(1, abs=1e-4)


def test_a_scheduled_block_of_a_diagram(cli):
    result = design(cli, CASCADE)
    point = result["controller"]["schedule"]["points"][13]
    g = point["parameters"]
    r, *y = np.random.default_rng(1).normal(size=(3, 200))
    r2 = tustin([g["outer.kp"], g["outer.ki"]], [1, 0], r - y[0])
    wanted = tustin([g["inner.kp"], g["inner.ki"]], [1, 0], r2 - y[1])
    assert "sampled loop: met" in export(cli, "c", *SAMPLED, "--min", "-1e3", "--max", "1e3")
    p = np.full(200, point["at"]["p"])
    assert_close(response(Scheduled(cli.folder), r, np.transpose(y).copy(), p), wanted)


@needs_octave
def test_all_languages_agree_on_two_moving_variables(cli):
    problem = single("pi").replace('["p"], degree = 3', '["p", "q"], degree = 1')
    design(
        cli, problem.replace('"(1', '"q * (1').replace("}\n", "}\nq = { min = 1, max = 2 }\n", 1)
    )
    rng = np.random.default_rng(2)
    (r, y), p = rng.normal(size=(2, 100)), rng.uniform(-0.2, 2.2, (100, 2))
    for language in ("c", "python", "st", "matlab"):
        export(cli, language, *SAMPLED, "--min", "-0.5", "--max", "0.5")
    wanted = response(Scheduled(cli.folder), r, y, p)
    assert_close(response(runpy.run_path(cli.folder / "ctl.py")["Controller"](), r, y, p), wanted)

    block, u = FunctionBlock((cli.folder / "ctl.st").read_text()), []
    for k in range(100):
        block.values["operating_point"] = dict(enumerate(p[k], 1))
        u += block.step([r[k]], [y[k]])
    assert_close(u, wanted)

    np.savetxt(cli.folder / "in.txt", np.column_stack([r, y, p]))
    script = """x = load('in.txt'); state = ctl_reset();
        for k = 1:rows(x)
          [u, state] = ctl_step(state, x(k, 1), x(k, 2), x(k, 3:4)); printf('%.17g\\n', u);
        end"""
    command = ["octave-cli", "--norc", "--eval", script]
    run = subprocess.run(command, cwd=cli.folder, capture_output=True, text=True, check=True)
    assert_close(np.loadtxt(run.stdout.splitlines()), wanted)


def test_a_sampled_rst_schedule_keeps_its_gamma(cli):
    keys = 'type = "rst"\nr = [1, -1]\ns_terms = 2\nt_terms = 2\n'
    goals = GOALS % 0 + '[[goal]]\non = "Ter"\nweight = "0.2/s"\n'
    result = design(cli, f"sample_time = 0.5\n{LAG}[controller]\n{keys}{LINE}{goals}")
    figures = re.findall(r"^  W \w+ +(\S+) +(\S+)", export(cli, "c"), re.M)
    designed, exported = np.array(figures, float).T
    np.testing.assert_allclose(exported, designed, rtol=1e-5)
    assert designed.max() == pytest.approx(result["gamma"], rel=1e-4)


def test_a_fixed_controller_is_verified_over_the_box(cli):
    # Behind the hold's half second, the loop is lost for gains from 2 on.
    problem = '[uncertain]\nk = { min = 0.2, max = 2.1 }\n[[plant]]\ntf = "k/s"\n'
    cli.run("check", cli.write("p.toml", problem), "--controller", "1", "--json", "k.json")
    assert "Refused" in export(cli, "c", "--sample-time", "1", status=1)
    assert "sampled loop: met" in export(cli, "c", "--sample-time", "0.9")
