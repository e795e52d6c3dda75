import math

import control as ct
import numpy as np
import pytest
from support.peaks import gain

import loopwright as lw


def random_system(rng, states, damping):
    blocks = np.zeros((states, states))
    for k in range(0, states, 2):
        w = 10 ** rng.uniform(-2, 2)
        zeta = damping * rng.uniform(0.2, 1)
        blocks[k : k + 2, k : k + 2] = w * np.array([[-zeta, 1], [-1, -zeta]])
    turn = np.linalg.qr(rng.normal(size=(states, states)))[0]
    outputs, inputs = rng.integers(1, 6, size=2)
    return ct.ss(
        turn @ blocks @ turn.T,
        rng.normal(size=(states, inputs)),
        rng.normal(size=(outputs, states)),
        rng.choice([0, 1, 100]) * rng.normal(size=(outputs, inputs)),
    )


@pytest.mark.parametrize("sample_time", [0, 0.05])
def test_random_systems_agree_with_slycot(sample_time):
    rng = np.random.default_rng(0)
    agreements = 0
    for _ in range(150):
        system = random_system(rng, 2 * rng.integers(1, 13), rng.choice([1e-3, 0.1, 3]))
        if sample_time:
            system = system.sample(sample_time)
        ours, our_frequency = lw.hinf_norm(system)
        theirs, their_frequency = ct.linfnorm(system, tol=1e-10)
        # A peak is a claim that can be evaluated: ours is attained, and slycot's is no higher.
        assert ours == pytest.approx(gain(system, our_frequency), rel=1e-6)
        assert ours >= (1 - 1e-6) * gain(system, their_frequency)
        agreements += ours == pytest.approx(theirs, rel=1e-6)
    # A peer that is wired up wrongly would lose every dispute.
    assert agreements >= 135


def test_closed_forms():
    zeta = 0.01
    peak, frequency = lw.hinf_norm(([[0, 1], [-1, -2 * zeta]], [[0], [1]], [[1, 0]], 0))
    assert peak == pytest.approx(1 / (2 * zeta * math.sqrt(1 - zeta**2)), rel=1e-10)
    assert frequency == pytest.approx(math.sqrt(1 - 2 * zeta**2), rel=1e-6)
    assert lw.hinf_norm((-2, 1, 1, 0)) == pytest.approx((0.5, 0))
    assert lw.hinf_norm((-2, 1, -1, 1)) == pytest.approx((1, math.inf))
    assert lw.hinf_norm((-0.5, 1, 1, 0), sample_time=0.1) == pytest.approx((2, math.pi / 0.1))
    assert lw.hinf_norm(ct.ss([], [], [], [[3, 4]]))[0] == pytest.approx(5)
    for pole in (0, 1):
        assert lw.hinf_norm((pole, 1, 1, 0))[0] == math.inf


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ("1/(s + 1)", "state space"),
        ((-1j, 1, 1, 0), "real"),
        ((math.nan, 1, 1, 0), "A is not finite"),
        ((-1, [[1], [1]], 1, 0), "B is 2 by 1"),
    ],
)
def test_bad_systems_are_refused(system, cause):
    with pytest.raises(lw.InputError, match=cause):
        lw.hinf_norm(system)
