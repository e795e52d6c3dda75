"""Weights, factors, uncertainty and basis functions keep their poles, however near z = 1."""

import pickle
import runpy

import control as ct
import numpy as np
import pytest
from scipy import linalg, signal

import loopwright as lw

s = ct.tf("s")
PLANT = "1 / (s + 1)^2"
SLOW = ct.ss(((0.5 * s + 1) / (s + 0.1)) ** 4)


def response(system, rad_s):
    """Straight from the matrices, or from the roots; by frequency, output and input."""
    w = np.asarray(rad_s)[:, None, None]
    origin, x = (1, np.expm1(1j * w * system.dt)) if system.dt else (0, 1j * w)
    if hasattr(system, "gain"):
        top, bottom = (np.prod(x - (r - origin), -1) for r in (system.zeros, system.poles))
        return (system.gain * top / bottom)[:, None]
    one = np.eye(len(system.A))
    return system.C @ np.linalg.solve(x * one - (system.A - origin * one), system.B + 0j) + system.D


def random_roots(rng, count):
    pairs = 10 ** rng.uniform(-1, 1, count // 2) * np.exp(1j * rng.uniform(1.7, 3, count // 2))
    return np.r_[pairs, pairs.conj(), -(10 ** rng.uniform(-1, 1, count % 2))]


def random_system(rng, form, time):
    """Of order 2 to 7, stable, with a gain of 1 at 0 Hz."""
    order = rng.integers(2, 8)
    zeros, poles = random_roots(rng, order - rng.integers(3)), random_roots(rng, order)
    if form == "zpk":
        zeros, poles = (np.exp(r * time) if time else r for r in (zeros, poles))
        gain = (np.prod(bool(time) - poles) / np.prod(bool(time) - zeros)).real
        return signal.ZerosPolesGain(zeros, poles, gain, **({"dt": time} if time else {}))
    system = ct.ss(*signal.zpk2ss(zeros, poles, (np.prod(-poles) / np.prod(-zeros)).real))
    if form == "dense":
        scale = linalg.matrix_balance(system.A, permute=False)[1]
        turn = np.linalg.qr(rng.normal(size=(order, order)))[0]
        system = ct.similarity_transform(system, scale @ turn, inverse=True)
    if time:
        system = system.sample(time, "tustin" if form == "scipy" else "zoh")
    return system.returnScipySignalLTI()[0][0] if form == "scipy" else system


def gains_and_sensitivity(result):
    loop = result.responses()[0]
    S = np.linalg.inv(np.eye(loop.G.shape[1]) + loop.G @ loop.K)
    return loop.rad_s, loop.goals[0], S


def assert_near(found, expected, share=1e-6):
    """Relative, down to where the reference itself is rounding."""
    np.testing.assert_allclose(found, expected, share, 1e-11 * abs(expected).max())


@pytest.mark.parametrize("time", [1e-2, 1e-4, 1e-6])
def test_a_weight_of_four_slow_poles_has_its_peak_in_every_kind_of_file(time, tmp_path):
    result = lw.check(PLANT, "0.5", lw.Goal("S", SLOW.sample(time), max=2))
    problems = [result.problem, pickle.loads(pickle.dumps(result)).problem]
    for name in ("a.toml", "a.json"):
        result.problem.save(tmp_path / name)
        problems.append(lw.load(tmp_path / name))
    result.save(tmp_path / "result.json")
    problems.append(lw.load_result(tmp_path / "result.json").problem)
    for again in (lw.check(problem, "0.5") for problem in problems):
        assert again.status == "unmet"
        assert again.goals[0].value == pytest.approx(1e4 / 1.5, rel=1e-6)


FORMS = pytest.mark.parametrize("form", ["companion", "dense", "scipy", "zpk"])
TIMES = pytest.mark.parametrize("time", [0, 1e-2, 1e-5])


@FORMS
@TIMES
def test_random_weights_and_uncertainty(form, time):
    rng = np.random.default_rng(1)
    for _ in range(10):
        W = random_system(rng, form, time)
        result = lw.check(PLANT, "0.5", lw.Goal("S", W))
        w, gains, S = gains_and_sensitivity(result)
        expected = abs(response(W, w) * S).ravel()
        assert_near(gains, expected)
        ends = abs(response(W, [0, np.pi / (time or 1e-9)])).ravel() / [1.5, 1]
        assert result.gamma == pytest.approx(max(*ends, *expected), rel=1e-6)

        # The worst plant takes |W L| from |1 + L|.
        k = float(0.4 / abs(response(W, w).ravel() / (1 + 1j * w) ** 2).max().clip(1))
        result = lw.check(lw.Plant(PLANT, uncertainty=W), repr(k), lw.Goal("S"))
        w, gains, S = gains_and_sensitivity(result)
        assert_near(gains, 1 / (abs(1 / S) - abs(response(W, w) * (1 / S - 1))).ravel())


def fixed(**values):
    return {name: lw.Parameter(start=value, fixed=True) for name, value in values.items()}


@FORMS
@TIMES
def test_random_factors_and_basis_functions(form, time):
    rng = np.random.default_rng(2)
    w = np.geomspace(0.01, 100, 30)
    for _ in range(10):
        F, H = random_system(rng, form, time), random_system(rng, form, time)
        structures = [
            (lw.Gain(factor=F, parameters=fixed(k=1e-4)), 1e-4 * response(F, w)),
            (
                lw.Basis([F, H], parameters=fixed(c1=1e-4, c2=2e-4)),
                1e-4 * response(F, w) + 2e-4 * response(H, w),
            ),
        ]
        for structure, expected in structures:
            K = lw.tune(PLANT, structure, lw.Goal("S"), starts=1).controller.to_control()
            assert_near(response(K, w), expected)


@TIMES
def test_a_matrix_weight(time):
    rng = np.random.default_rng(3)
    G = [[PLANT, "0.2 / (s + 3)"], ["0", "1 / (s + 2)"]]
    apart = ct.append(*(random_system(rng, "dense", time) for _ in range(2)))
    for W in (apart, rng.normal(size=(3, 2)) * apart * rng.normal(size=(2, 2))):
        w, gains, S = gains_and_sensitivity(lw.check(G, 0.5 * np.eye(2), lw.Goal("S", W)))
        assert_near(gains, np.linalg.norm(response(W, w) @ S, 2, axis=(1, 2)))


def test_an_entry_of_a_matrix_has_only_its_own_poles():
    K = ct.append(ct.ss(1 + 0.2 / s), ct.ss(0.5 + 0.1 / s))
    rows = [[ct.ss(1 / (s + 1)), 0], [0, ct.ss(2 / (s + 1))]]
    result = lw.tune(rows, lw.Expression(K), lw.Goal("S"))
    assert (result.status, len(result.controller.A)) == ("met", 2)


@pytest.mark.parametrize("method", ["auto", "minimax", "nyquist", "coprime", "lmi", "ccl", "lp"])
def test_every_method_and_the_export_keep_a_weight_and_a_factor(method, tmp_path):
    time = 1e-4
    W = ct.ss(0.5 * ((s + 0.4) / (s + 0.2)) ** 4).sample(time)
    F = ct.ss((s + 1) ** 2 * (s + 3) * (s + 4) / ((s + 2) ** 2 * (s + 5) * (s + 6))).sample(time)
    goal = lw.Goal("S", max=1.5) if method == "lp" else lw.Goal(stack=[("S", W), ("KS", 0.2)])
    result = lw.tune(PLANT, lw.PID("pi", factor=F), goal, method=method, starts=2)
    assert result.status == "met"
    K, w = result.controller, np.geomspace(1e-3, 1e3, 3000)
    C = (K["kp"] + K["ki"] / (2j / time * np.tan(w * time / 2))) * response(F, w).ravel()
    assert_near(response(K.to_control(), w).ravel(), C)
    if method != "lp":
        S = 1 / (1 + C * response(ct.ss(1 / (s + 1) ** 2).sample(time), w).ravel())
        gains = np.hypot(abs(response(W, w).ravel() * S), abs(0.2 * C * S))
        assert result.gamma == pytest.approx(gains.max(), rel=1e-4)

    filtered = signal.dlsim((F.A, F.B, F.C, F.D, time), np.ones(5000))[1].ravel()
    expected = K["kp"] * filtered + K["ki"] * time * (np.cumsum(filtered) - filtered / 2)
    for form in ("pid", "ss"):
        result.export(tmp_path / "ctl", "python", form=form)
        code = runpy.run_path(str(tmp_path / "ctl.py"))["Controller"]()
        assert_near([code.step(1, 0)[0] for _ in expected], expected)


def test_a_bound_is_proved_with_a_state_space_weight():
    goal = lw.Goal(stack=[("S", ct.ss((0.5 * s + 1) / (s + 0.1))), ("KS", 0.1)])
    written = lw.Goal(stack=[("S", "(0.5*s + 1) / (s + 0.1)"), ("KS", 0.1)])
    ours, known = (lw.tune(PLANT, lw.StateSpace(1), g, prove=True) for g in (goal, written))
    assert ours.lower_bound == pytest.approx(known.lower_bound, rel=1e-3)


@pytest.mark.parametrize(
    ("weight", "cause"),
    [
        ((-1j, 1, 1, 0), "real numbers"),
        ((np.nan, 1, 1, 0), "finite"),
        ((-np.eye(2), [[1]], [[1, 1]], 0), "do not fit"),
        ((-1, [[1, 1]], [[1], [1]], [[1, 2]]), "do not fit"),
        (signal.ZerosPolesGain([], [-1 + 1j, -2 - 1j], 1), "conjugate pairs"),
    ],
)
def test_a_bad_weight_is_refused(weight, cause):
    with pytest.raises(lw.InputError, match=cause):
        lw.check(PLANT, "1", lw.Goal("S", weight))


@TIMES
def test_a_weight_may_integrate(time):
    W = ct.ss(*signal.zpk2ss([-0.5, -0.5], [0, 0], 1))
    W = W.sample(time, "tustin") if time else W
    # At 0 Hz, the loop's two integrators leave W S = 0.25 / 0.01, which is its peak.
    result = lw.check("1 / (s * (s + 1))", "0.5 + 0.01/s", lw.Goal("S", W))
    assert result.gamma == pytest.approx(25, rel=1e-5)
    assert lw.check("1 / (s * (s + 1))", "0.5", lw.Goal("S", W)).gamma > 1e6
