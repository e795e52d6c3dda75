"""Whole diagrams as code, against separate simulations of their blocks."""

import re
import runpy
import subprocess

import numpy as np
import pytest
from scipy import signal
from test_export import Compiled, FunctionBlock, assert_close, export, needs_octave, response

T = 0.05
SAMPLED = ("--sample-time", str(T))


def block(name, reads, drives, keys, **values):
    fixed = ", ".join(f"{key} = {{ fixed = {value} }}" for key, value in values.items())
    head = f'[[block]]\nname = "{name}"\ninput = "{reads}"\noutput = "{drives}"\n'
    return f"{head}{keys}\nparameters = {{ {fixed} }}\n"


PI = 'type = "pid"\nterms = "pi"'
CASCADE = (
    '[[plant]]\ntf = [["1 / ((s + 1) * (5*s + 1))"], ["1 / (s + 1)"]]\n'
    + block("outer", "r - y1", "r2", 'type = "pid"\nn = 10', kp=2, ki=0.5, kd=1)
    + block("inner", "r2 - y2", "u", PI, kp=3, ki=4)
)


def smith(delay):
    model = f'type = "expression"\ntf = "(1 - exp(-{delay}*s)) / (2*s + 1)"'
    return (
        f'[[plant]]\ntf = "exp(-{delay}*s) / (2*s + 1)"\n'
        + block("pi", "r - y - ahead", "u", PI, kp=2, ki=1)
        + block("model", "u", "ahead", model)
    )


def design(cli, problem):
    run = cli.run("check", cli.write("p.toml", problem), "--json", "k.json")
    assert run.returncode == 0, run.stdout + run.stderr


class Filter:
    """A difference equation, by Tustin's rule or behind a hold."""

    def __init__(self, top, bottom, method="bilinear"):
        b, self.a, _ = signal.cont2discrete((top, bottom), T, method)
        self.b, self.state = np.ravel(b), np.zeros(len(self.a) - 1)

    def step(self, x):
        y, self.state = signal.lfilter(self.b, self.a, [x], zi=self.state)
        return y[0]


def tustin(top, bottom, x):
    return signal.lfilter(*signal.bilinear(top, bottom, 1 / T), x)


def test_the_cascade_matches_its_two_controllers(cli):
    design(cli, CASCADE)
    rng = np.random.default_rng(1)
    r, y = rng.normal(size=(300, 1)), rng.normal(size=(300, 2))
    e = r[:, 0] - y[:, 0]
    r2 = 2 * e + tustin([0.5], [1, 0], e) + tustin([1, 0], [0.05, 1], e)
    wanted = tustin([3, 4], [1, 0], r2 - y[:, 1])
    for options, tolerance in (([], 1e-10), (["--float"], 1e-5)):
        text = export(cli, "c", *SAMPLED, *options)
        assert "sampled loop: met" in text
        assert "y is [y1, y2]" in text
        assert_close(response(Compiled(cli.folder), r, y)[:, 0], wanted, tolerance)


def test_set_point_weights_in_a_block_are_coded_and_verified(cli):
    weighted = CASCADE.replace("n = 10", "n = 10\nsetpoint_weights = true").replace(
        "kd = { fixed = 1 }", "kd = { fixed = 1 }, b = { fixed = 0.3 }, c = { fixed = 0 }"
    )
    design(cli, weighted + '[[goal]]\nfrom = "r"\nto = "r2"\nname = "demand"\n')
    text = export(cli, "c", *SAMPLED)
    designed, exported = map(float, re.search(r"demand +(\S+) +(\S+)", text).groups())
    assert exported == pytest.approx(designed, rel=0.02)
    r = np.random.default_rng(1).normal(size=200)
    wanted = tustin([3, 4], [1, 0], tustin([0.6, 0.5], [1, 0], r))
    assert_close(response(Compiled(cli.folder), r[:, None], np.zeros((200, 2)))[:, 0], wanted)


@pytest.mark.parametrize(("delay", "taps"), [(10, {200: 1}), (1.02, {20: 0.6, 21: 0.4})])
def test_the_predictor_matches_its_closed_form(cli, delay, taps):
    design(cli, smith(delay))
    assert "sampled loop: met" in export(cli, "c", *SAMPLED)
    (n, d), (b, a) = signal.bilinear([2, 1], [1, 0], 1 / T), signal.bilinear([1], [2, 1], 1 / T)
    line = np.zeros(max(taps) + 1)
    line[[0, *taps]] = [1, *(-share for share in taps.values())]
    bottom = np.convolve(np.convolve(n, b), line)
    bottom[:3] += np.convolve(d, a)
    r, y = np.random.default_rng(1).normal(size=(2, 700, 1))
    wanted = signal.lfilter(np.convolve(n, a), bottom, r - y, axis=0)
    assert_close(response(Compiled(cli.folder), r, y), wanted, 1e-9)


def run_cascade(code, references, limit):
    speed, lag = Filter([1], [1, 1], "zoh"), Filter([1], [5, 6, 1], "zoh")
    outputs = []
    for r in references:
        outputs.append(lag.state[0])
        u = np.clip(code.step([r], [lag.state[0], speed.state[0]])[0], -limit, limit)
        speed.step(u), lag.step(u)
    return np.array(outputs)


def test_the_cascade_recovers_from_saturation_of_the_inner_loop(cli):
    design(cli, CASCADE)
    # A minute at a reference that is out of reach, then one within it.
    references = [3.0] * 1200 + [0.5] * 600
    export(cli, "c", *SAMPLED, "--min", "-1", "--max", "1")
    y = run_cascade(Compiled(cli.folder), references, 1)
    assert y[1199] == pytest.approx(1, abs=1e-3)
    assert y[1240] < 0.9
    assert np.abs(y[1600:] - 0.5).max() < 0.01
    export(cli, "c", *SAMPLED)
    assert run_cascade(Compiled(cli.folder), references, 1)[-1] > 0.99


def test_an_inner_limit_holds(cli):
    design(cli, CASCADE)
    export(cli, "c", *SAMPLED, "--limit", "r2=-0.7:0.7")
    y = run_cascade(Compiled(cli.folder), [3.0] * 1200 + [0.5] * 600, np.inf)
    assert y[1199] == pytest.approx(0.7, abs=1e-3)
    assert y[-1] == pytest.approx(0.5, abs=0.01)


def test_the_predictor_recovers_from_saturation(cli):
    design(cli, smith(10))
    export(cli, "c", *SAMPLED, "--min", "-1", "--max", "1")
    code, plant, u = Compiled(cli.folder), Filter([1], [2, 1], "zoh"), [0.0] * 200
    for r in [3.0] * 1200 + [0.5] * 500:
        u.append(code.step([r], [plant.state[0]])[0])
        plant.step(u[-201])
    assert u[1399] == 1
    assert u[1400] < 1
    assert plant.state[0] == pytest.approx(0.5, abs=0.01)


def limited_predictor(cli, *languages):
    design(cli, smith(1.02))
    for language in ("c", *languages):
        export(cli, language, *SAMPLED, "--min", "-1", "--max", "1.5")
    r, y = np.random.default_rng(1).normal(size=(2, 100, 1))
    return r, y, response(Compiled(cli.folder), r, y)


def test_python_and_structured_text_match_c(cli):
    r, y, wanted = limited_predictor(cli, "python", "st")
    assert_close(response(runpy.run_path(cli.folder / "ctl.py")["Controller"](), r, y), wanted)
    assert_close(response(FunctionBlock((cli.folder / "ctl.st").read_text()), r, y), wanted)


@needs_octave
def test_octave_matches_c(cli):
    r, y, wanted = limited_predictor(cli, "matlab")
    np.savetxt(cli.folder / "in.txt", np.hstack([r, y]))
    script = """ctl; x = load('in.txt'); state = ctl_reset(); for k = 1:rows(x)
        [u, state] = ctl_step(state, x(k, 1), x(k, 2)); printf('%.17g\\n', u); end"""
    command = ["octave-cli", "--norc", "--eval", script]
    run = subprocess.run(command, cwd=cli.folder, capture_output=True, text=True, check=True)
    assert_close(np.loadtxt(run.stdout.splitlines()), wanted[:, 0])


@pytest.mark.parametrize(
    ("name", "ports"),
    [("feedforward", "r is [r, load]"), ("decoupler", "u is [reflux, steam]")],
)
def test_tuned_examples_export(cli, name, ports):
    assert cli.run("tune", f"{name}.toml", "--json", "k.json").returncode == 0
    options = ("--to", "c", "-o", "ctl", "--min", "-1", "--max", "1", *SAMPLED)
    text = cli.run("export", "k.json", *options).stdout
    assert ports in text
    assert re.search("sampled loop: (un)?met", text)
    assert np.abs(Compiled(cli.folder).step([9, 9], [0, 0])).max() <= 1


def test_bad_limits_are_refused(cli):
    design(cli, CASCADE)
    for limit, cause in [("r3=0:1", "r2"), ("y1=0:1", "drives"), ("r2=1:0", "room"), ("r2", "MIN")]:
        assert cause in export(cli, "c", *SAMPLED, "--limit", limit, status=2)


def test_the_short_form_tunes_a_cascade(cli):
    plant = ("--plant", "exp(-0.002*s) / (s * (s + 2))")
    result = cli.result("tune", *plant, "--cascade", "--filter", "0.001")
    p = result["controller"]["parameters"]
    s = 1j * np.geomspace(0.1, 1e5, 100001)
    forward = (p["speed.kp"] + p["speed.ki"] / s) * np.exp(-0.002 * s) / (s * (s + 2))
    inner, outer = forward * s / (0.001 * s + 1), forward * p["position.k"]
    peaks = [np.abs(1 / (1 + L)).max() for L in (inner, outer / (1 + inner), inner + outer)]
    assert max(peaks) == pytest.approx(1.6, abs=1e-3)
    assert "--filter" in cli.refusal("tune", *plant, "--cascade")
