"""The conic solver beside Clarabel and HiGHS. LOOPWRIGHT_CAMPAIGN sets the number of problems."""

import os
from collections import Counter

import numpy as np
import pytest
from conic_problems import FAMILIES, Case, many_small_cones, residual
from conic_solvers import ours, with_clarabel, with_highs

# 60 seeds hold every combination of family, kind and scaling once.
SEEDS = range(int(os.environ.get("LOOPWRIGHT_CAMPAIGN", 60)))
# Sparse or barely infeasible problems that are hard on the equilibration and the certificates.
HARD_SEEDS = (1815, 1835, 1848, 2351, 2413, 2505, 3810)
TOLERANCE = 1e-6


def is_answer(problem, answer, status, value):
    if answer.status != status:
        return False
    return status != "solved" or abs(problem.c @ answer.x - value) <= TOLERANCE * max(1, abs(value))


def verdict(case):
    peer = with_highs if case.family == "LP" else with_clarabel
    own = case.in_plain_units(ours(case.given))
    error = residual(case.plain, own)
    if not (error <= TOLERANCE and is_answer(case.plain, own, case.status, case.value)):
        return f"wrong: seed {case.seed}, {case.kind}, {own.status} with residual {error:.1e}"

    value = case.plain.c @ own.x
    other = case.in_plain_units(peer(case.given))
    if is_answer(case.plain, other, own.status, value):
        return "agree"
    if other.status == "solved" and residual(case.plain, other) <= error:
        return f"wrong: seed {case.seed}, the peer differs and has the smaller residual"
    if case.decades and is_answer(case.plain, peer(case.plain), own.status, value):
        return "agree once the peer is given plain units"
    return "the peer stalls" if other.status == "stalled" else "the peer is wrong"


@pytest.mark.parametrize("family", FAMILIES)
def test_random_problems(family):
    first = list(FAMILIES).index(family)
    verdicts = Counter(verdict(Case(seed)) for seed in SEEDS[first :: len(FAMILIES)])
    print(f"\n{family}: {dict(verdicts)}")
    wrong = [text for text in verdicts if text.startswith("wrong")]
    assert not wrong, "\n".join(wrong)
    # A peer that is wired up wrongly would lose every dispute.
    assert verdicts["agree"] >= 0.75 * verdicts.total()


@pytest.mark.parametrize("seed", HARD_SEEDS)
def test_hard_problems(seed):
    assert not verdict(Case(seed)).startswith("wrong")


@pytest.mark.parametrize("seed", [450, 1035, 1515, 1815, 2130, 2505])
def test_rounding_noise_in_place_of_zeros(seed):
    case = Case(seed)
    A, b = case.plain.A, case.plain.b
    # In a row or column that holds nothing else, noise cannot be told from a choice of units.
    where = (A == 0) & np.outer(A.any(axis=1) | (abs(b) > 1e-6), A.any(axis=0))
    noise = 1e-17 * np.random.default_rng(seed).normal(size=A.shape)
    case.given.A += where * noise * np.outer(case.rows, case.columns)
    assert residual(case.plain, case.in_plain_units(ours(case.given))) <= TOLERANCE


def test_many_small_cones():
    problem = many_small_cones(10_000 if "LOOPWRIGHT_CAMPAIGN" in os.environ else 500)
    own, other = ours(problem), with_clarabel(problem)
    for name, answer in ("ours", own), ("Clarabel", other):
        print(f"\n{name}: {answer.seconds:.3f} s of CPU, {answer.iterations} iterations")
    assert residual(problem, own) <= TOLERANCE
    assert own.status == other.status == "solved"
    agree = is_answer(problem, other, "solved", problem.c @ own.x)
    assert agree or residual(problem, other) > residual(problem, own)
