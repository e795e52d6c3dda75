"""Time records, from the log to a controller that is judged on the true plant.

All but the last few are simulated.
"""

from pathlib import Path

import control
import numpy as np
import pytest
from scipy import signal

RECORDS = Path(__file__).resolve().parents[1] / "data" / "records"
IO = ("--input", "u", "--output", "y")


def save(cli, header, *columns, name="log.csv"):
    np.savetxt(
        cli.folder / name, np.column_stack(columns), "%.10g", ",", header=header, comments=""
    )
    return name


def lag(u, gain, tau, delay):
    """Of a held input, with times in samples."""
    pole = np.exp(-1 / tau)
    return signal.lfilter([0] * (delay + 1) + [gain * (1 - pole)], [1, -pole], u)


def gains(result):
    return [result["controller"]["parameters"][name] for name in ("kp", "ki")]


def on_model(cli, tf, result=None, head=""):
    """The check of a result's controller on a model, or else the best PI for it."""
    goals = "".join(f'[[goal]]\non = "{on}"\nmax = 1.6\n' for on in "ST")
    text = f'{head}[[plant]]\ntf = {tf!r}\n[controller]\ntype = "pid"\nterms = "pi"\n{goals}'
    cli.write("true.toml", text)
    if result is None:
        return cli.result("tune", "true.toml")
    controller = str(result["controller"]["tf"]).replace("'", '"')
    cli.run("check", "true.toml", "--controller", controller, "--json", "true.json")
    return cli.load("true.json")


def assert_useful(cli, result, tf, peak=1.8, share=0.7):
    plant = on_model(cli, tf, result)["plants"][0]
    assert plant["stable"]
    assert plant["peak_s"] < peak
    assert result["maximized_value"] > share * on_model(cli, tf)["maximized_value"]


def response(cli, *arguments):
    run = cli.run("frf", *arguments, "--csv", "out.csv")
    assert run.returncode == 0, run.stderr
    table = np.loadtxt(cli.folder / "out.csv", delimiter=",", skiprows=1)
    return table[:, 0], table[:, 1] + 1j * table[:, 2], table[:, 4], run.stdout


def test_a_step_and_a_prbs_give_the_gains_of_the_true_plant(cli):
    step = cli.result("tune", RECORDS / "step.csv", *IO, "--pi")
    assert gains(step) == pytest.approx([0.949, 0.0375], rel=0.005)
    assert gains(cli.result("tune", RECORDS / "step.csv", *IO, "--pi", "--period", "300")) == gains(
        step
    )
    prbs = cli.result("tune", RECORDS / "prbs.csv", *IO, "--pi", "--sample-time", "0.1")
    assert gains(prbs) == pytest.approx([0.577, 0.436], rel=0.01)


def test_no_pi_is_offered_for_a_mass_under_feedback(cli):
    result = cli.result("tune", RECORDS / "mass-under-feedback.csv", *IO, "--pi", status=1)
    assert result["status"] == "unstable"
    assert any("under feedback" in line for line in result["assumptions"])
    pid = cli.result("tune", RECORDS / "mass-under-feedback.csv", *IO, "--sample-time", "0.1")
    assert on_model(cli, "5/s^2", pid, "sample_time = 0.1\n")["plants"][0]["peak_s"] < 1.8


def test_noise_earns_no_verdict_and_no_gains(cli):
    rng = np.random.default_rng(1)
    t = np.arange(400.0)
    deaf = save(cli, "time_s,u,y", t, t > 50, rng.standard_normal(400))
    for arguments in ([RECORDS / "mostly-noise.csv"], [deaf, *IO]):
        run = cli.run("tune", *arguments, "--pi")
        assert run.stdout.startswith("INCONCLUSIVE")
        assert "kp" not in run.stdout
        for advice in (" Hz", "for at least", "make the input"):
            assert advice in run.stdout.partition("What would settle it")[2]


def test_an_output_in_the_row_of_its_input_asks_for_the_delay(cli):
    arguments = ("tune", RECORDS / "same-row.csv", *IO, "--pi", "--sample-time", "1")
    result = cli.result(*arguments, status=1)
    assert "--delay" in result["plants"][0]["experiment"]
    best = on_model(cli, "0.5/(z - 0.8)", head="sample_time = 1\n")
    assert gains(cli.result(*arguments, "--delay", "1")) == pytest.approx(gains(best), rel=0.005)


def test_a_gain_that_nothing_limits_is_not_met(cli):
    result = on_model(cli, "1/(s + 1)", {"controller": {"tf": [["1 + 1/s"]]}})
    assert result["status"] == "met"
    result = cli.result("tune", "true.toml", status=1)
    assert (result["status"], result["unbounded"]) == ("unmet", True)
    assert any("--delay" in line for line in result["warnings"])


def test_a_gap_and_a_changing_step_are_read_by_their_times(cli):
    hz, G, _, text = response(cli, RECORDS / "gap.csv", *IO)
    np.testing.assert_allclose(G, 0.2 / (np.exp(2j * np.pi * hz / 100) - 0.8), rtol=1e-3)
    assert "1 gap" in text
    _, G, _, text = response(cli, RECORDS / "uneven.csv", *IO)
    assert G[0] == pytest.approx(1, abs=0.05)
    assert "by their times" in text


def test_a_rate_that_contradicts_the_file_is_refused(cli):
    assert "100 Hz" in cli.refusal("frf", RECORDS / "rate.csv", *IO, "--sample-rate", "50")
    assert cli.run("frf", RECORDS / "rate.csv", *IO, "--sample-rate", "100").returncode == 0


def test_a_step_at_the_first_row(cli):
    t = np.arange(300.0)
    y = 20 + lag(np.full(300, 5.0), -1.5, 40, 6) + 0.03 * np.random.default_rng(2).normal(size=300)
    result = cli.result("tune", save(cli, "time_s,u,y", t, np.full(300, 5), y), *IO, "--pi")
    assert_useful(cli, result, "-1.5*exp(-6*s)/(40*s + 1)")
    assert "FROM 0" in result["warnings"][0]
    name = save(cli, "time_s,u,y", t, np.full(300, 45), y)
    assert gains(cli.result("tune", name, *IO, "--pi", "--input-before", "40")) == gains(result)


def test_a_dated_window_and_an_input_in_a_file_of_its_own(cli):
    k = np.arange(900)
    u = 30 + 4.0 * (k >= 60) - 6.0 * (k >= 300)
    y = np.round(lag(u - 30, 0.8, 35, 5) + 0.03 * np.random.default_rng(3).normal(size=900), 1)
    y[600:] = 0
    stamps = np.datetime64("2026-03-04T23:55:00") + 2 * k
    cli.write("y.csv", "Time,y\n" + "".join(f"{t},{v}\n" for t, v in zip(stamps, y, strict=True)))
    cli.write("u.csv", "Time,u\n" + "".join(f"{stamps[i]},{u[i]}\n" for i in (0, 60, 300)))
    arguments = ("tune", "y.csv", "--input-file", "u.csv", *IO, "--pi")
    result = cli.result(*arguments, "--window", "0,1140", "--save-problem", "saved.toml")
    assert_useful(cli, result, "0.8*exp(-10*s)/(70*s + 1)")
    assert gains(cli.result(*arguments, "--window", "23:55,00:14")) == gains(result)
    assert gains(cli.result("tune", "saved.toml")) == gains(result)


def test_two_inputs_moving_in_one_record(cli):
    rng = np.random.default_rng(4)
    u = np.repeat(rng.choice([-1.0, 1.0], (2, 40)), 25, axis=1)
    paths = [[(2, 30, 4), (-0.8, 45, 9)], [(0.6, 25, 7), (1.5, 20, 3)]]
    y = [sum(lag(u[j], *row[j]) for j in (0, 1)) + 0.04 * rng.normal(size=1000) for row in paths]
    name = save(cli, "time_s,a,b,c,d", np.arange(1000), *u, *y)
    result = cli.result("tune", name, "--input", "a,b", "--output", "c,d", "--pi")
    tf = [[f"{k}*exp(-{d}*s)/({tau}*s + 1)" for k, tau, d in row] for row in paths]
    assert_useful(cli, result, tf)


def test_a_loop_that_only_answers_its_noise_is_not_taken_for_the_plant(cli):
    noise = signal.lfilter([1], [1, -0.9], np.random.default_rng(5).normal(size=2000))
    top, bottom = np.array([0, 0, 0.2]), np.array([1, -0.9, 0])
    closed = np.convolve(bottom, [1, -1]) + np.convolve(top, [1.2, -1])
    y = signal.lfilter(np.convolve(bottom, [1, -1]), closed, noise)
    u = signal.lfilter([-1.2, 1], [1, -1], y)
    name = save(cli, "time_s,u,y", np.arange(2000), u, y)
    result = cli.result("tune", name, *IO, "--pi", status=1)
    assert result["status"] == "inconclusive"
    assert result["plants"][0]["sign_unknown"]


def test_a_plant_of_many_modes_is_given_without_a_model(cli):
    s = control.tf("s")
    modes = (40, 95, 170, 300, 520, 800, 1300)
    G = control.c2d(sum(control.ss(w * w / (s * s + 0.06 * w * s + w * w)) for w in modes), 1e-3)
    rng = np.random.default_rng(6)
    u = rng.normal(size=8000)
    y = control.forced_response(G, U=u).outputs + 0.01 * rng.normal(size=8000)
    hz, H, radius, text = response(cli, save(cli, "time_s,u,y", 1e-3 * np.arange(8000), u, y), *IO)
    assert "local rational method" in text
    truth = G(np.exp(2e-3j * np.pi * hz))
    assert np.median(np.abs(H / truth - 1)) < 0.02
    assert np.mean(np.abs(H - truth) < radius) > 0.85


def test_discs_and_coherence_decide_stability_by_default(cli):
    hz = np.geomspace(0.01, 30, 200)
    s = 2j * np.pi * hz
    G = np.exp(-0.1 * s) / (s + 1)
    doubtful = (hz > 1) & (hz < 4)
    for title, values in (("g_err", 4 * doubtful * abs(G)), ("g_coh", 1 - 0.995 * doubtful)):
        plain = save(cli, "freq_hz,g_re,g_im", hz, G.real, G.imag, name="plain.csv")
        name = save(cli, f"freq_hz,g_re,g_im,{title}", hz, G.real, G.imag, values)
        cli.result("tune", plain, "--pi", "--quiet")
        assert cli.run("tune", plain, "--pi", "--json", "bold.json").returncode == 0
        bold = cli.result("check", name, "--controller", "bold.json", status=1)
        assert "error discs" in bold["plants"][0]["reason"]
        assert gains(cli.result("tune", name, "--pi"))[0] < 0.5 * gains(cli.load("bold.json"))[0]


def test_the_sign_is_not_taken_from_noisy_low_samples(cli):
    hz = np.geomspace(0.001, 30, 150)
    s = 2j * np.pi * hz
    G = np.where(hz < 0.004, -3, np.exp(-0.2 * s) / (s + 1))
    name = save(cli, "freq_hz,g_re,g_im,g_coh", hz, G.real, G.imag, np.where(hz < 0.004, 0.05, 1))
    assert_useful(cli, cli.result("tune", name, "--pi"), "exp(-0.2*s)/(s + 1)")


def test_frf_prints_the_model_with_its_intervals(cli):
    text = response(cli, RECORDS / "prbs.csv", *IO)[3]
    value, margin = text.partition("time constant")[2].split()[0:3:2]
    assert abs(float(value) - 2.5) < float(margin) < 0.05
    assert "explains 94." in text


@pytest.mark.parametrize(
    ("name", "options", "fit"),
    [
        (
            "reaction-curve.csv",
            "--input CV --output PV --sample-rate 10",
            "2.25*exp(-24.8*s)/(251*s + 1)",
        ),
        (
            "heater-steps.csv",
            "--columns time_s,u,y --input u --output y",
            "0.36*exp(-14*s)/(138*s + 1)",
        ),
    ],
)
def test_measured_step_tests(cli, shared_data, name, options, fit):
    result = cli.result("tune", shared_data / "records" / name, *options.split(), "--pi")
    assert_useful(cli, result, fit, peak=2, share=0.6)


def test_two_measured_heaters(cli, shared_data):
    signals = ("--input", "Heater 1,Heater 2", "--output", "Temperature 1,Temperature 2")
    result = cli.result("tune", shared_data / "records" / "two-heaters.txt", *signals, "--pi")
    assert np.all(np.diag(result["controller"]["parameters"]["ki"]) > 0)


def test_an_unstable_plant_under_feedback_must_be_declared(cli):
    rng = np.random.default_rng(7)
    r, noise = np.repeat(rng.choice([-1.0, 1.0], 1000), 2), 0.01 * rng.normal(size=2000)
    pole = np.exp(1 / 20)
    top, bottom = np.array([0, 0, pole - 1]), np.array([1, -pole, 0])
    u = signal.lfilter(3 * bottom, bottom + 3 * top, r - noise)
    name = save(cli, "time_s,u,y,r", np.arange(2000), u, r - u / 3, r)
    result = cli.result("tune", name, *IO, "--pi", status=1)
    assert "unstable pole" in result["plants"][0]["reason"]
    declared = cli.result("tune", name, *IO, "--pi", "--reference", "r", "--unstable-poles", "1")
    assert on_model(cli, "exp(-s)/(20*s - 1)", declared)["plants"][0]["peak_s"] < 1.8


def test_steps_of_which_the_first_comes_at_the_first_row(cli):
    u = np.repeat([0.7, -0.4, 0.2, 1, -0.8, 0.3], 80)
    y = lag(u, 3, 27, 10) + 0.005 * np.random.default_rng(8).normal(size=480)
    text = response(cli, save(cli, "time_s,u,y", np.arange(480), 20 + u, y), *IO)[3]
    assert text.count("time constant") == 1
    assert float(text.partition("  delay")[2].split()[0]) == pytest.approx(10, abs=0.05)
