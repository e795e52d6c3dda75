import numpy as np
import pytest
from bench.context import EXAMPLES
from bench.peers import bfgs, highs, minimisers, problem, slsqp, structures
from bench.peers.loop import Loop

NOTCH = """
[[plant]]
tf = "1 / (s + 1)^2"
[controller]
type = "expression"
tf = "k * (1 + wi/s) * (s^2 + wn^2) / (s + wn)^2"
parameters = { k = {min = 0.1, max = 9}, wi = {min = 0.1, max = 1}, wn = {min = 5, max = 50} }
[[goal]]
on = "S"
max = 2
[solve]
maximize = "integral_gain"
"""


def differences(function, x, step=1e-6):
    moves = step * np.eye(x.size).reshape(-1, *x.shape)
    return np.array([(function(x + move) - function(x - move)) / (2 * step) for move in moves]).T


def assert_jacobian_matches(path):
    whole = problem.load(path)
    # So few frequencies leave each band one sample, which keeps the constraints smooth.
    grid = whole.at(whole.log_spaced(slsqp.BANDS))
    random = np.random.default_rng(0)
    structure = structures.draw(grid, random)
    x = structure.start + 0.1 * random.standard_normal(len(structure.start))
    epigraph = slsqp.Epigraph(Loop(grid, structure, x))
    y = np.append(x, 0)
    expected = differences(epigraph.slacks, y, 1e-5)
    matters = epigraph.slacks(y) < 5
    np.testing.assert_allclose(epigraph.jacobian(y)[matters], expected[matters], 1e-3, 1e-4)


@pytest.mark.parametrize(
    "name",
    ["karimi-g1-exact", "nicoletti-1", "nicoletti-2", "nicoletti-3", "galdos-rst", "saeki-full"],
)
def test_slsqp_jacobian_matches_differences(name):
    assert_jacobian_matches(EXAMPLES / f"papers/{name}.toml")


def test_slsqp_jacobian_of_an_expression_matches_differences(tmp_path):
    (tmp_path / "notch.toml").write_text(NOTCH)
    assert_jacobian_matches(tmp_path / "notch.toml")


def test_stability_count_matches_the_closed_loop_poles():
    path = EXAMPLES / "papers/nicoletti-2.toml"
    whole = problem.load(path)
    random = np.random.default_rng(0)
    verdicts = set()
    for _ in range(100):
        structure = structures.draw(whole, random)
        ki, kp, kd = structure.gains(structure.start).ravel()
        numerator = [0.01 * kp + kd, kp + 0.01 * ki, ki]
        closed = np.polyadd(
            np.polymul([1, 0.8, -0.2], [0.01, 1, 0]), np.polymul([1, -1], numerator)
        )
        stable = np.roots(closed).real.max() < 0
        assert Loop(whole, structure, structure.start).stable == stable
        verdicts.add(stable)
    assert len(verdicts) == 2


@pytest.mark.parametrize("function", [bfgs.abscissa, bfgs.norm])
def test_bfgs_gradients_match_differences(function):
    random = np.random.default_rng(0)
    shapes = [(5, 5), (5, 3), (5, 2), (4, 5), (3, 5), (4, 3), (4, 2), (3, 3)]
    A, *others = (random.standard_normal(shape) for shape in shapes)
    plant = bfgs.Plant(A - 3 * np.eye(5), *others)
    K = 0.05 * random.standard_normal(plant.gain_shape)
    expected = differences(lambda K: function(plant, K)[0], K, 1e-4)
    np.testing.assert_allclose(function(plant, K)[1].ravel(), expected, 1e-2, 1e-3)


@pytest.mark.parametrize("exchange", [False, True])
def test_highs_finds_the_gains_of_the_paper(exchange):
    w = np.linspace(0.01, 80, 8000)
    G = np.exp(-5j * w) / (1j * w + 1) ** 3
    _, gains = highs.largest_integral_gain(w, G[None], 0.1, 0.707, 45, np.inf, exchange)
    np.testing.assert_allclose(gains, [0.241, 0.127, 0.678], atol=5e-4)


def test_weak_wolfe_bfgs_follows_a_kink():
    values = []

    def valley(x):
        side = np.sign(x[1] - x[0] ** 2)
        values.append(8 * abs(x[1] - x[0] ** 2) + (1 - x[0]) ** 2)
        return values[-1], np.array([-16 * side * x[0] - 2 * (1 - x[0]), 8 * side])

    minimisers.weak_wolfe_bfgs(valley, np.array([-1.0, 0.5]))
    assert min(values) < 1e-6
