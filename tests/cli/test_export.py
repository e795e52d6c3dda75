import ctypes
import json
import re
import runpy
import shutil
import subprocess

import numpy as np
import pytest
from scipy import signal

GCC = ["gcc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Wdouble-promotion", "-O1"]
LAG = '[[plant]]\ntf = "1 / (s + 1)^2"\n'
TWO_BY_TWO = '[[plant]]\ntf = [["1/(s + 1)", "0.2/(s + 3)"], ["0.1/(s + 2)", "1/(s + 1)"]]\n'
NOTCH = "(s^2 + 0.4*s + 400) / (s^2 + 20*s + 400)"
SOFT_GOAL = '[[goal]]\non = "S"\n'
T = 0.01
SAMPLED = ("--sample-time", str(T))
needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")


def pinned(controller, **values):
    lines = [f"{name} = {{ start = {value}, fixed = true }}\n" for name, value in values.items()]
    return f"[controller]\n{controller}\n[controller.parameters]\n{''.join(lines)}{SOFT_GOAL}"


PID = 'type = "pid"\nfilter = 0.05\n'
MIMO_GAINS = {"kp": 1, "ki": 0.1, "kd": 0.02, "kp_1_2": -0.3, "ki_1_1": 2, "ki_2_2": 1.5}
OBSERVER = {
    "A": [[-1, 1, 0], [1, -1, 0], [0.5, 0, -6]],
    "B": [[1, 0.2], [0.3, 0], [0, 2]],
    "C": [[1, 0.5, 0], [0, 0.1, 1]],
    "D": [[0.5, 0], [0, 0.4]],
}
# A problem, the controller unless the problem pins one, and the form that fits it.
CASES = {
    "pid": (LAG + pinned(PID, kp=3, ki=2, kd=0.5), None, "pid"),
    "leaky": (LAG + pinned(PID + "leak = 0.01", kp=3, ki=2, kd=0.5), None, "pid"),
    "notch": (LAG + pinned(PID + f'factor = "{NOTCH}"', kp=3, ki=2, kd=0.5), None, "pid"),
    "mimo": (TWO_BY_TWO + pinned(PID, **MIMO_GAINS), None, "pid"),
    "sections": (
        LAG,
        f"30 * (s^2 + 2*s + 1.5) / (s * (s + 10)) * {NOTCH} * 90/(s + 90)",
        "sections",
    ),
    "resonant": (LAG, "4 + 1/s + 2*s / (s^2 + 0.25)", "sections"),
    "gain": (LAG, "2.5", "sections"),
    "shared": ('[[plant]]\ntf = [["1/(s + 1)", "2/(s + 3)"]]\n', '[["1 + 1/s"], ["2/s"]]', "ss"),
    "free": (TWO_BY_TWO, OBSERVER, "ss"),
    "rst": (
        f"sample_time = {T}\n" + LAG,
        {"R": [2, -3, 1], "S": [40, -76.8, 36.82, 0.002], "T": [3, -2.978], "sample_time": T},
        "rst",
    ),
}


def design(cli, name):
    """Leaves p.toml and k.json, and returns the result's controller."""
    problem, controller, _ = CASES[name]
    cli.write("p.toml", problem)
    if isinstance(controller, dict):
        controller = cli.write("given.json", json.dumps(controller))
    command = ["check", "p.toml", "--controller", controller] if controller else ["tune", "p.toml"]
    run = cli.run(*command, "--json", "k.json")
    assert run.returncode == 0, run.stderr
    return cli.load("k.json")["controller"]


def export(cli, language, *options, path="ctl", status=0):
    run = cli.run("export", "k.json", "--to", language, "-o", path, *options)
    assert run.returncode == status, run.stdout + run.stderr
    return run.stdout + run.stderr


def expected(controller, r, y, step=T):
    if "R" in controller:
        R, S, F = (controller[key] for key in "RST")
        return signal.lfilter(F, R, r, axis=0) - signal.lfilter(S, R, y, axis=0)
    system = [np.array(controller[key], float) for key in "ABCD"]
    if not controller["A"]:
        return (r - y) @ system[3].T
    if not controller["sample_time"]:
        system = signal.cont2discrete(system, step, "bilinear")[:4]
    return signal.dlsim((*system, step), r - y)[1]


def excitation(controller, samples=400):
    inputs = 1 if "R" in controller else len(controller["D"][0])
    return np.random.default_rng(1).normal(0.3, 1, (2, samples, inputs))


class Compiled:
    def __init__(self, folder, name="ctl", prefix="ctl"):
        library = folder / f"{len(list(folder.glob('*.so')))}.so"
        subprocess.run([*GCC, "-shared", "-fPIC", folder / f"{name}.c", "-o", library], check=True)
        header = (folder / f"{name}.h").read_text()
        self.real = np.float32 if "typedef float" in header else np.float64
        self.outputs = int(re.search(r"_OUTPUTS (\d+)", header)[1])
        self.state = np.full(1000, np.nan)
        code = ctypes.CDLL(str(library))
        code[f"{prefix}_reset"](self.state.ctypes)
        self.function = code[f"{prefix}_step"]

    def step(self, r, y):
        r, y = np.array(r, self.real), np.array(y, self.real)
        u = np.zeros(self.outputs, self.real)
        self.function(self.state.ctypes, r.ctypes, y.ctypes, u.ctypes)
        return u.astype(float)


class FunctionBlock:
    """Runs the statements of the Structured Text, and insists that every name is declared."""

    def __init__(self, text):
        text = re.sub(r"\(\*.*?\*\)", "", text, flags=re.S)
        head, body = re.fullmatch(
            r"\s*(FUNCTION_BLOCK.*END_VAR)(.*)END_FUNCTION_BLOCK\s*", text, re.S
        ).groups()
        declared = re.findall(r"(\w+) : ([^;:]+?)(?: := (-?[\d.]+(?:e[-+]\d+)?))?;", head)
        assert len(declared) == head.count(";") == len({name.lower() for name, *_ in declared})
        self.values = {name: float(value) if value else None for name, _, value in declared}
        self.is_array = {name: kind.startswith("ARRAY") for name, kind, _ in declared}
        for name, kind, _ in declared:
            if name.endswith("_line"):
                self.values[name] = dict.fromkeys(
                    range(1, int(re.findall(r"\d+", kind)[1]) + 1), 0.0
                )
        body = re.sub(r"FOR (\w+) := 1 TO \d+ DO (.*?) END_FOR;", r"\2", body).replace(
            " MOD ", " % "
        )
        words = set(re.findall(r"[A-Za-z]\w*", body)) - {"IF", "THEN", "END_IF", "MIN", "MAX"}
        assert words <= set(self.values)
        body = re.sub(r"IF restart THEN.*?END_IF;", "", body, flags=re.S)
        statements = [" ".join(line.split()).replace(":=", "=") for line in body.split(";")]
        self.code = compile("\n".join(statements), "ctl.st", "exec")

    def step(self, r, y):
        for name, value in (("setpoint", r), ("measurement", y)):
            self.values[name] = dict(enumerate(value, 1)) if self.is_array[name] else value[0]
        self.values["control"] = {}
        exec(self.code, {"MIN": min, "MAX": max}, self.values)
        control = self.values["control"]
        return list(control.values()) if self.is_array["control"] else [control]


def response(controller, r, y):
    return np.array([controller.step(*sample) for sample in zip(r, y, strict=True)])


def assert_close(actual, wanted, tolerance=1e-10):
    np.testing.assert_allclose(actual, wanted, rtol=0, atol=tolerance * np.abs(wanted).max())


def octave_response(folder, r, y):
    np.savetxt(folder / "r.txt", r)
    np.savetxt(folder / "y.txt", y)
    script = """ctl; r = load('r.txt'); y = load('y.txt'); state = ctl_reset();
        x = zeros(rows(A), 1);
        for k = 1:rows(r)
          [u, state] = ctl_step(state, r(k, :), y(k, :));
          printf('%.17g ', double(u), C * x + D * y(k, :)'); printf('\\n');
          x = A * x + B * y(k, :)';
        end"""
    command = ["octave-cli", "--norc", "--eval", script]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return np.hsplit(np.loadtxt(run.stdout.splitlines()), 2)


@pytest.mark.parametrize("name", CASES)
def test_c_matches_the_tuned_controller(cli, name):
    controller = design(cli, name)
    r, y = excitation(controller)
    for options, tolerance in (([], 1e-10), (["--float"], 1e-5)):
        text = export(cli, "c", *SAMPLED, *options)
        assert f"form {CASES[name][2]} " in text
        assert "sampled loop: met" in text
        assert_close(response(Compiled(cli.folder), r, y), expected(controller, r, y), tolerance)


@pytest.mark.parametrize("form", ["sections", "ss"])
def test_other_forms_compute_the_same(cli, form):
    controller = design(cli, "notch")
    r, y = excitation(controller)
    assert f"form {form} with 4 states" in export(cli, "c", *SAMPLED, "--form", form)
    assert_close(response(Compiled(cli.folder), r, y), expected(controller, r, y))


@pytest.mark.parametrize("name", ["notch", "mimo", "rst", "gain", "shared"])
def test_python_and_structured_text_match_c_with_limits(cli, name):
    r, y = excitation(design(cli, name))
    for language in ("c", "python", "st"):
        export(cli, language, *SAMPLED, "--min", "-2", "--max", "1.5")
    wanted = response(Compiled(cli.folder), r, y)
    assert (wanted.min(), wanted.max()) == (-2, 1.5)
    assert_close(response(runpy.run_path(cli.folder / "ctl.py")["Controller"](), r, y), wanted)
    assert_close(response(FunctionBlock((cli.folder / "ctl.st").read_text()), r, y), wanted)


@needs_octave
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("notch", ["--float"]),
        ("mimo", ["--min", "-2,-1", "--max", "inf,3"]),
        ("rst", []),
        ("gain", []),
    ],
)
def test_octave_matches_c_and_gives_the_matrices(cli, name, options):
    controller = design(cli, name)
    r, y = excitation(controller, 100)
    for language in ("c", "matlab"):
        export(cli, language, *SAMPLED, *options)
    stepped, from_matrices = octave_response(cli.folder, r, y)
    assert_close(stepped, response(Compiled(cli.folder), r, y), 1e-6)
    assert_close(from_matrices, expected(controller, 0 * y, -y), 1e-6)


def closed_loop(step, references):
    """The output of 1 / (s + 1)^2 behind a hold, and the control."""
    A, B, C, _, _ = signal.cont2discrete(signal.tf2ss([1], [1, 2, 1]), T)
    x, outputs, controls = np.zeros(2), [], []
    for r in references:
        outputs.append((C @ x)[0])
        controls.append(step([r], outputs[-1:])[0])
        x = A @ x + B[:, 0] * controls[-1]
    return np.array(outputs), np.array(controls)


@pytest.mark.parametrize(
    ("name", "form"),
    [
        ("pid", "pid"),
        ("leaky", "pid"),
        ("notch", "pid"),
        ("notch", "ss"),
        ("sections", "sections"),
        ("resonant", "sections"),
        ("rst", "rst"),
    ],
)
def test_the_loop_recovers_from_saturation(cli, name, form):
    design(cli, name)
    references = [3.0] * 6000 + [0.5] * 3000
    export(cli, "c", *SAMPLED, "--form", form)
    free = Compiled(cli.folder)
    wound_up, _ = closed_loop(lambda r, y: np.clip(free.step(r, y), -1, 1), references)
    export(cli, "c", *SAMPLED, "--form", form, "--min", "-1", "--max", "1")
    y, u = closed_loop(Compiled(cli.folder).step, references)
    assert np.abs(u).max() == 1
    assert y[5999] > 0.99
    assert y[6000:6300].min() < 0.75
    assert np.abs(y[-500:] - 0.5).max() < 0.02
    assert wound_up[6000:].min() > 0.9


@pytest.mark.parametrize("name", ["mimo", "shared", "free"])
def test_mimo_states_stay_bounded_at_the_limits(cli, name):
    inputs = len(design(cli, name)["D"][0])
    export(cli, "c", *SAMPLED, "--min", "-1", "--max", "1")
    code = Compiled(cli.folder)
    error = np.vstack([np.full((10000, inputs), 2.0), np.full((300, inputs), -2.0)])
    u = response(code, error, 0 * error)
    assert u[9999, 0] == 1
    assert u[-1, 0] == -1
    assert np.nanmax(np.abs(code.state)) < 50


def test_one_output_at_its_limit_does_not_upset_a_shared_resonance(cli):
    shared = {"A": [[0, 0.3], [-0.3, 0]], "B": [[1], [0]], "C": [[1, 0.5], [-0.9, 0.8]]}
    cli.write("k.json", json.dumps(shared))
    export(cli, "python", *SAMPLED, "--min", "-1", "--max", "1")
    code = runpy.run_path(cli.folder / "ctl.py")
    A, C = np.array(code["A"]), np.array(code["C"])
    L = np.array([[code[f"x{k}_track{i}"] for i in (1, 2)] for k in (1, 2)])
    for limited in ([0], [1], [0, 1]):
        assert np.abs(np.linalg.eigvals(A - L[:, limited] @ C[limited])).max() < 1


@pytest.mark.parametrize("form", ["pid", "sections", "ss"])
def test_float_keeps_the_integrator_at_fast_sampling(cli, form):
    controller = design(cli, "notch")
    fast = ("--sample-time", "1e-5", "--form", form, "--float")
    export(cli, "python", *fast)
    assert 1.0 in np.linalg.eigvals(runpy.run_path(cli.folder / "ctl.py")["A"])
    export(cli, "c", *fast)
    # After the first samples, each step of the integrator is below its rounding error.
    error = np.vstack([np.full((10, 1), 5e3), np.full((30000, 1), 1e-3)])
    wanted = expected(controller, error, 0 * error, 1e-5)
    assert_close(response(Compiled(cli.folder), error, 0 * error)[-1], wanted[-1], 2e-5)


def figure(text, name):
    return [float(x) for x in re.search(rf"  {name} +(\S+) +(\S+)", text).groups()]


@pytest.mark.parametrize(
    "plant", ['tf = "1/s"', "A = [[0]]\nB = [[1]]\nC = [[1]]", 'file = "g.csv"']
)
def test_the_hold_costs_a_margin(cli, plant):
    rows = [f"{f},0,{-1 / (2 * np.pi * f)}" for f in np.logspace(-2, 2, 600)]
    cli.write("g.csv", "freq_hz,g_re,g_im\n" + "\n".join(rows))
    cli.write("p.toml", f"[[plant]]\n{plant}\n[margins]\nphase_deg = 88\n")
    cli.write("k.json", json.dumps(cli.result("check", "p.toml", "--controller", "10")))
    text = export(cli, "c", *SAMPLED, "--problem", "p.toml", status=1)
    assert "at least 88: LOST" in text
    assert figure(text, "phase_deg") == pytest.approx([90, 90 - np.degrees(10 * T / 2)], abs=0.01)
    assert "Not met: phase_deg" in (cli.folder / "ctl.h").read_text()
    assert "at least 88: met" in export(cli, "c", "--sample-time", "1e-3", "--problem", "p.toml")


def test_rst_is_verified_with_its_own_t(cli):
    design(cli, "rst")
    cli.write("p.toml", CASES["rst"][0] + '[[goal]]\nname = "effort"\non = "Tur"\n')
    wanted = cli.result("check", "p.toml", "--controller", "k.json")["gamma"]
    text = export(cli, "c", "--problem", "p.toml", "--float")
    assert figure(text, "effort") == pytest.approx([wanted, wanted], rel=1e-5)


def test_an_unstable_loop_needs_force(cli):
    design(cli, "pid")
    slow = ("--sample-time", "3", "--problem", "p.toml")
    assert "the exported loop is unstable" in export(cli, "c", *slow, status=1)
    result = cli.result("check", "p.toml", "--controller", "-5", status=1)
    cli.write("k.json", json.dumps(result))
    assert "the result is unstable" in export(cli, "c", *SAMPLED, status=1)
    assert not list(cli.folder.glob("ctl*"))
    export(cli, "c", *SAMPLED, "--force", status=1)
    assert "Warning: The result is unstable" in (cli.folder / "ctl.h").read_text()


def test_a_generalised_plant_has_positive_feedback(cli):
    plant = "A = [[1]]\nB = [[1, 1]]\nC = [[1], [1]]\nmeasurements = 1\ncontrols = 1\n"
    cli.write("p.toml", f'[[plant]]\n{plant}[[goal]]\nname = "cost"\non = "Tzw"\n')
    cli.write("k.json", json.dumps(cli.result("check", "p.toml", "--controller", "-3")))
    for options in (["--problem", "p.toml"], [], ["--no-verify"]):
        assert "u = +K" in export(cli, "c", *SAMPLED, *options)
        assert Compiled(cli.folder).step([0], [2]) == [-6]


def test_a_bare_controller_is_exported_unverified(cli):
    cli.write("k.json", json.dumps(OBSERVER))
    assert "Nothing was verified" in export(cli, "python", *SAMPLED)


def test_a_result_without_its_data_is_exported_unverified(cli):
    cli.run("check", "simulated-axis.toml", "--controller", "1000", "--json", "k.json")
    options = ("export", "k.json", "--to", "python", "-o", "-", "--sample-time", "1e-4", "--force")
    assert "Verified as written" in cli.run(*options).stdout
    (cli.folder / "simulated-axis.csv").unlink()
    run = cli.run(*options, "--quiet")
    assert "simulated-axis.csv" in run.stderr
    assert "Nothing was verified" in run.stderr
    assert "Nothing was verified" in run.stdout


def test_edited_parameters_do_not_override_the_verified_matrices(cli):
    controller = design(cli, "pid")
    result = cli.load("k.json")
    result["controller"]["parameters"]["kp"] = 30
    cli.write("k.json", json.dumps(result))
    assert "do not agree" in export(cli, "c", *SAMPLED, "--form", "pid", status=2)
    export(cli, "c", *SAMPLED)
    r, y = excitation(controller)
    assert_close(response(Compiled(cli.folder), r, y), expected(controller, r, y))


def test_names_stay_text(cli):
    controller = design(cli, "pid")
    result = cli.load("k.json")
    name = 'axis */ /* *) (* {x} """ ??/\n%}\rboom(\u202e\\'
    result["plants"][0]["name"] = name
    cli.write("k.json", json.dumps(result))
    cli.write("p.toml", f'{LAG}[[goal]]\nname = {json.dumps(name)}\non = "S"\nmax = 1\n')
    for language in ("c", "python", "st", "matlab"):
        export(cli, language, *SAMPLED, "--problem", "p.toml", status=1)
    r, y = excitation(controller, 20)
    wanted = expected(controller, r, y)
    assert (cli.folder / "ctl.h").read_text().count("axis") == 2
    assert_close(response(Compiled(cli.folder), r, y), wanted)
    assert_close(response(runpy.run_path(cli.folder / "ctl.py")["Controller"](), r, y), wanted)
    assert_close(response(FunctionBlock((cli.folder / "ctl.st").read_text()), r, y), wanted)
    if shutil.which("octave-cli"):
        assert_close(octave_response(cli.folder, r, y)[0], wanted)


def test_the_prefix_follows_the_file_name(cli):
    design(cli, "gain")
    export(cli, "c", *SAMPLED, path="2nd x-axis.c")
    assert Compiled(cli.folder, "2nd x-axis", "ctl_2nd_x_axis").step([2], [0]) == [5]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("pid", [], "--sample-time"),
        ("rst", ["--sample-time", "0.5"], "discrete at 0.01 s"),
        ("rst", ["--form", "sections"], "T differs from S"),
        ("shared", [*SAMPLED, "--form", "sections"], "repeat an integrator"),
        ("gain", [*SAMPLED, "--form", "pid"], "not tuned as a PID"),
        ("gain", [*SAMPLED, "--min", "1", "--max", "-1"], "below --max"),
        ("gain", [*SAMPLED, "--max", "1,2"], "2 values"),
        ("gain", [*SAMPLED, "--max", "nan"], "must be a number"),
        ("gain", [*SAMPLED, "--max", "1e300", "--float"], "out of range"),
        ("gain", [*SAMPLED, "--problem", "saeki-full.toml"], "needs 2 by 2"),
    ],
)
def test_bad_input_writes_nothing(cli, name, options, cause):
    design(cli, name)
    assert cause in cli.refusal("export", "k.json", "--to", "c", "-o", "ctl", *options)
    assert not list(cli.folder.glob("ctl*"))


def test_the_result_is_not_overwritten(cli):
    design(cli, "gain")
    assert "already uses" in export(cli, "python", *SAMPLED, path="k.json", status=2)


def test_a_model_fitted_to_a_record_gets_the_hold_once(cli):
    record = ("heater-step.csv", "--input", "Power", "--output", "Temperature")
    assert cli.run("tune", *record, "--pi", "--json", "k.json").returncode == 0
    held = cli.result("check", *record, "--sample-time", "4", "--controller", "k.json")
    text = export(cli, "c", "--sample-time", "4", status=1)
    margin = float(re.search(r"phase margin, deg +\S+ +(\S+)", text)[1])
    assert margin == pytest.approx(held["plants"][0]["phase_margin_deg"], rel=1e-5)
