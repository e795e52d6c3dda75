"""Simulated records as arrays and data frames."""

import pickle

import numpy as np
import pandas as pd
import pytest

import loopwright as lw

T = np.arange(400.0)
U = 10.0 + 2 * (T >= 30)
Y = 5 - 6 * np.expm1(-np.maximum(T - 38, 0) / 45) + np.random.default_rng(0).normal(0, 0.02, 400)
TRUE = "3 * exp(-8*s) / (45*s + 1)"
PI, LIMIT = lw.PID(terms="pi"), lw.Goal("S", max=1.6)


def gain_on(plant):
    result = lw.tune(plant, PI, LIMIT)
    assert result.status == "met"
    return result.controller["ki"]


def test_arrays_frames_and_dates_give_the_controller_of_the_true_plant():
    ki = gain_on(lw.Record(T, U, Y))
    assert ki == pytest.approx(gain_on(TRUE), rel=0.05)
    dates = pd.date_range("2026-03-29", periods=400, freq="s", tz="Europe/Berlin")
    dated = pd.DataFrame({"valve": U, "level": Y}, index=dates)
    for plant in (
        pd.DataFrame({"t": T, "u": U, "y": Y}),
        {"t": T, "u": U, "y": Y},
        lw.Record(None, U, Y, sample_rate_hz=1),
        lw.Record.from_frame(dated, input="valve", output="level"),
    ):
        assert gain_on(plant) == pytest.approx(ki)


def test_the_fit_can_be_read_and_survives_files_and_pickles(tmp_path):
    record = lw.Record(T, U, np.where(T % 50 == 7, np.nan, Y))
    fitted = record.identify()
    gain = fitted.fit["parameters"][0]
    assert abs(gain["value"] - 3) < gain["margin"] < 0.02
    assert "time constant" in str(fitted)
    problem = lw.Problem(record, PI, LIMIT)
    for name in ("p.toml", "p.json"):
        problem.save(tmp_path / name)
        assert gain_on(lw.load(tmp_path / name).plants) == gain_on(record)
    assert gain_on(pickle.loads(pickle.dumps(problem)).plants) == gain_on(fitted)


def test_a_changed_record_is_fitted_again():
    record = lw.Record(T, U, Y.copy())
    ki = gain_on(record)
    record.y *= 2
    assert gain_on(record) == pytest.approx(ki / 2, rel=1e-3)


def test_a_measured_loop_takes_the_old_controller_as_a_result():
    old = lw.tune(TRUE, PI, lw.Goal("S", max=1.2))
    s = 1j * np.geomspace(1e-4, 3, 300)
    L = 3 * np.exp(-8 * s) / (45 * s + 1) * (old.controller["kp"] + old.controller["ki"] / s)
    plant = lw.Plant(lw.Response(L, rad_s=s.imag), measured="loop", measured_with=old)
    assert gain_on(plant) == pytest.approx(gain_on(TRUE), rel=0.005)


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (lw.Record(T, U[:-1], Y), "399 samples"),
        (lw.Record(T[::-1], U, Y), "must not fall"),
        (lw.Record(None, U, Y), "sample_rate_hz"),
        (lw.Record(T, 0 * U, Y), "never moves"),
        (lw.Record(T, U, Y + 1j), "real numbers"),
        (lw.Record(T, U, Y, window=(500, 600)), "from 0 to 399 s"),
    ],
)
def test_bad_records_name_their_cause(record, cause):
    with pytest.raises(lw.InputError, match=cause):
        lw.tune(record, PI, LIMIT)
