"""python-control with slycot confirms what we return, for each way of giving a system."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import control as ct
import numpy as np
import pytest
from scipy import signal
from support.peaks import peak

import loopwright as lw

s = ct.tf("s")
LAG = 2 * (4 - s) / ((s + 1) * (s**2 + 2 * s + 5))
W = np.geomspace(1e-3, 1e3, 2000)


def test_state_spaces_of_python_control_reach_another_process_and_pickle():
    goals = [lw.Goal("S", ct.ss(1 / (s + 0.1))), lw.Goal("KS", max=5)]
    problem = lw.Problem(ct.c2d(ct.ss(LAG), 0.1), lw.PID("pi", pattern=np.eye(1) > 0), goals)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        (result,) = lw.tune_many([problem], executor=executor)
    again = lw.tune(pickle.loads(pickle.dumps(result)).problem)
    assert result.gamma == again.gamma == lw.tune(problem).gamma


def test_a_response_may_fall_in_frequency_and_include_zero():
    G = ct.ss(ct.tf([[[1]], [[2]]], [[[1, 1]], [[1, 3]]]))
    w = np.append(W[::-1], 0)
    given, ordered = (
        lw.check(lw.Response(G(1j * each), rad_s=each), np.array([[-0.3, -0.1]])) for each in (w, W)
    )
    assert given.plants == ordered.plants
    assert any("0 Hz" in note for note in given.assumptions)


def test_a_controller_without_feedthrough_is_checked_and_returned(tmp_path):
    (tmp_path / "k.json").write_text('{"A": [[0]], "B": [[1]], "C": [[0.1]]}')
    expected = peak(ct.feedback(1, LAG * 0.1 / s))
    for form in (ct.ss(0.1 / s), ([[0]], [[1]], [[0.1]], [[0]]), tmp_path / "k.json"):
        result = lw.check(LAG, form)
        assert result.plants[0].peak_s == pytest.approx(expected, rel=1e-6)
        assert result.to_dict()["controller"]["D"] == [[0]]
        assert result.controller.to_control()(1j) == pytest.approx(-0.1j)


@pytest.mark.parametrize("points", [20, 2000])
@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
def test_a_response_reaches_the_core_to_the_last_bit(points, precision, tmp_path):
    w = np.geomspace(1e-3, 1e3, points)
    values = LAG(1j * w).astype(precision)
    lw.Problem(lw.Response(values, rad_s=w)).save(tmp_path / "problem.json")
    saved = lw.load(tmp_path / "problem.json").plants[0].model
    assert np.array_equal(np.ravel(saved.values), values)
    assert np.array_equal(saved.rad_s, w)


@pytest.mark.parametrize("sample_time", [0, 0.05])
def test_siso_stability_norms_and_margins(sample_time):
    G = ct.c2d(LAG, sample_time) if sample_time else LAG
    result = lw.tune(G, lw.PID(filter=0.1), lw.Goal("S", max=1.5), margins=lw.Margins(gain_db=11))
    K = result.controller.to_control()
    assert (result.status, K.dt, result.controller.to_scipy().dt or 0) == (
        "met",
        sample_time,
        sample_time,
    )
    L = ct.ss(G) * K
    poles = ct.feedback(L).poles()
    assert np.all(abs(poles) < 1 if sample_time else poles.real < 0)
    ours = result.plants[0]
    assert ours.peak_s == pytest.approx(peak(ct.feedback(1, L)), rel=1e-6)
    assert ours.peak_t == pytest.approx(peak(ct.feedback(L)), rel=1e-6)
    w = np.geomspace(0.05, 30, 600)
    gain, phase, _, crossover = ct.margin(
        ct.frd(L(np.exp(1j * w * sample_time) if sample_time else 1j * w), w)
    )
    assert (ours.gain_margin_up, ours.phase_margin_deg, ours.crossover_rad_s) == pytest.approx(
        (gain, phase, crossover), rel=1e-4
    )


def test_mimo_mixsyn_agrees_with_the_closed_loop_and_the_full_order_optimum():
    G = ct.ss(ct.tf([[[1], [0.2]], [[0.1], [1]]], [[[1, 1], [1, 3]], [[1, 2], [1, 1]]]))
    w1, w2 = ct.ss((s + 3) / (3 * s + 0.3)), ct.ss([], [], [], 0.1)
    K, closed, (gamma, result) = lw.mixsyn(G, w1, w2, controller=lw.PID("pi"), starts=8)
    assert np.all(closed.poles().real < 0)
    assert gamma == pytest.approx(peak(closed), rel=1e-6)
    assert gamma >= 0.999 * ct.mixsyn(G, w1, w2)[2][0]
    assert result.controller["ki"].shape == K.D.shape == (2, 2)


@pytest.mark.parametrize("sample_time", [0, 0.1])
def test_hinfstruct_at_full_order_reaches_hinfsyn(sample_time):
    P = ct.ss(
        [[0, 1], [2, -1]],
        [[0, 0, 0], [1, 0, 1]],
        [[1, 0], [0, 0], [1, 0]],
        [[0, 0, 0], [0, 0, 0.5], [0, 0.3, 0]],
    )
    plant = ct.c2d(P, sample_time, "tustin") if sample_time else P
    K, closed, gamma, _ = lw.hinfstruct(plant, 1, 1, order=2)
    assert (K.nstates, K.dt) == (2, sample_time)
    assert gamma == pytest.approx(peak(closed), rel=1e-6)
    poles = closed.poles()
    assert np.all(abs(poles) < 1 if sample_time else poles.real < 0)
    # Ours is evaluated above, so only a higher gamma than the peer's own loop has is a fault.
    assert gamma <= 1.002 * peak(ct.hinfsyn(P, 1, 1)[1])


def test_hinfstruct_never_returns_an_unstable_loop():
    P = ct.ss([[0, 1], [2, 0]], [[0, 0], [1, 1]], [[1, 0], [1, 0]], 0)
    with pytest.raises(lw.TuningError, match="unstable"):
        lw.hinfstruct(P, 1, 1)


def forms_of(system):
    num, den = system.num[0][0], system.den[0][0]
    matrices = ct.ss(system)
    return [
        matrices,
        (matrices.A, matrices.B, matrices.C, matrices.D),
        signal.TransferFunction(num, den),
        signal.TransferFunction(num, den).to_zpk(),
        signal.TransferFunction(num, den).to_ss(),
        [[system]],
    ]


def test_every_form_of_a_plant_weight_and_controller_is_the_same_system():
    K, weight = 0.3 + 0.2 / s, (s + 2) / (2 * s + 0.1)
    expected = peak(weight * ct.feedback(1, LAG * K))
    tables = [ct.frd(LAG, W), lw.Response(LAG(1j * W), hz=W / (2 * np.pi))]
    for plant in forms_of(LAG) + tables:
        assert lw.check(plant, K, lw.Goal("S", weight)).gamma == pytest.approx(expected, rel=1e-4)
    for form in [*forms_of(weight), ct.frd(weight, W), lw.Response(abs(weight(1j * W)), rad_s=W)]:
        assert lw.check(LAG, K, lw.Goal("S", form)).gamma == pytest.approx(expected, rel=2e-4)
    for form in [*forms_of(K), "0.3 + 0.2/s"]:
        assert lw.check(LAG, form, lw.Goal("S", weight)).gamma == pytest.approx(expected, rel=1e-6)


def test_a_continuous_plant_gets_a_hold_under_a_discrete_controller():
    K = ct.tf([0.4, -0.3], [1, -1], 0.5)
    expected = peak(ct.feedback(1, ct.c2d(LAG, 0.5) * K))
    for plant in (LAG, ct.ss(LAG)):
        for form in (K, ct.ss(K), signal.dlti([0.4, -0.3], [1, -1], dt=0.5)):
            assert lw.check(plant, form).plants[0].peak_s == pytest.approx(expected, rel=1e-6)


def test_matrix_data_keeps_outputs_and_inputs_apart():
    G = ct.tf(
        [[[1], [0.5], [2]], [[0.1], [1], [0]]], [[[1, 1], [1, 3], [1, 4]], [[1, 2], [1, 1], [1]]]
    )
    K = np.array([[1, 0], [0.2, 2], [0.5, -0.1]])
    model, data = (lw.check(plant, K, lw.Goal("KS")) for plant in (G, ct.frd(G, W)))
    assert data.gamma == pytest.approx(model.gamma, rel=1e-4)
    loop = data.responses()[0]
    assert np.allclose(loop.G[7], G(1j * loop.rad_s[7]))
    assert np.allclose(loop.K[7], K)


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        ((W, LAG(1j * W)), "Response"),
        (lw.Response(abs(LAG(1j * W)), rad_s=W), "complex"),
        (lw.Response(np.full(len(W), np.nan + 0j), rad_s=W), "'re' must"),
        (lw.Response(LAG(1j * W)[1:], rad_s=W), "shape"),
        (ct.tf(1, [1, -0.5], True), "no sample time"),
        ([ct.tf(1, [1, -0.5], 1), ct.tf(1, [1, -0.5], 2)], "sample times differ"),
        ("s + 1", "improper"),
        (object(), "expected a real number"),
    ],
)
def test_bad_input_raises(plant, cause):
    with pytest.raises(lw.InputError, match=cause):
        lw.tune(plant, lw.PID(), lw.Goal("S", max=2))
