"""Seeded conic problems whose answer is planted, and the residuals that judge an answer.

A problem is to minimise c'x with A x + b in the cones. A symmetric matrix is its lower triangle by
columns with the entries off the diagonal times sqrt(2), so that every inner product is plain.
"""

from dataclasses import dataclass, replace

import numpy as np

ZERO, LINEAR, SECOND_ORDER, SEMIDEFINITE = range(4)
FAMILIES = {"LP": LINEAR, "SOCP": SECOND_ORDER, "SDP": SEMIDEFINITE}
KINDS = ("regular", "degenerate", "rank-deficient", "infeasible", "unbounded")


@dataclass
class Problem:
    c: np.ndarray
    A: np.ndarray
    b: np.ndarray
    cones: list  # Of (cone, rows).

    def blocks(self):
        first = 0
        for cone, rows in self.cones:
            yield cone, slice(first, first + rows)
            first += rows


@dataclass
class Answer:
    status: str
    x: np.ndarray | None = None
    z: np.ndarray | None = None
    iterations: int = 0
    seconds: float = 0


def triangle(rows):
    """The row, column and weight of each entry of a packed matrix."""
    j, i = np.triu_indices(int(np.sqrt(2 * rows)))
    return i, j, np.where(i == j, 1, np.sqrt(2))


def complementary_pair(rng, cone, rows, shares):
    """s and z in a cone with s'z = 0. Each eigenvalue goes to s, z or neither by these shares."""
    count = {SECOND_ORDER: 2, SEMIDEFINITE: int(np.sqrt(2 * rows))}.get(cone, rows)
    owner = rng.choice(3, count, p=shares)
    spectra = [rng.uniform(0.1, 2, count) * (owner == k) for k in range(2)]
    if cone == ZERO:
        return np.zeros(rows), rng.normal(size=rows)
    if cone == LINEAR:
        return spectra
    if cone == SECOND_ORDER:
        u = rng.normal(size=rows - 1)
        return [np.r_[p + q, (p - q) * u / np.linalg.norm(u)] for p, q in spectra]
    Q = np.linalg.qr(rng.normal(size=(count, count)))[0]
    i, j, weight = triangle(rows)
    return [(Q * d @ Q.T)[i, j] * weight for d in spectra]


def random_cones(rng, family, n):
    cones = [(ZERO, int(rng.integers(1, n // 2 + 1)))] if rng.random() < 0.5 else []
    for k in range(rng.integers(2, 2 * n + 2)):
        cone = family if k == 0 or rng.random() < 0.6 else int(rng.integers(LINEAR, family + 1))
        size = int(rng.integers(2, 7))
        cones.append((cone, size * (size + 1) // 2 if cone == SEMIDEFINITE else size))
    return [cones[k] for k in rng.permutation(len(cones))]


def planted(rng, family, kind):
    """A problem with entries near 1, its status and its optimal value."""
    n = int(rng.integers(3, 26))
    cones = random_cones(rng, FAMILIES[family], n)

    def pair(*shares):
        pairs = [complementary_pair(rng, *cone, shares) for cone in cones]
        return [np.concatenate(side) for side in zip(*pairs, strict=True)]

    s, z = pair(0.4, 0.2, 0.4) if kind == "degenerate" else pair(0.75, 0.25, 0)
    A = rng.normal(size=(len(s), n))
    A *= rng.random(A.shape) < rng.choice([0.3, 1])
    x = rng.normal(size=n)
    equalities = np.flatnonzero(
        np.repeat([cone == ZERO for cone, _ in cones], [r for _, r in cones])
    )
    if kind == "rank-deficient":
        for column in range(rng.integers(1, n // 3 + 1)):
            A[:, column] = A[:, -2:] @ rng.integers(-2, 3, 2)
        if len(equalities) > 1:
            A[equalities[0]] = A[equalities[1:]].sum(axis=0)
    margin = 10 ** rng.uniform(-3, 0)
    if kind == "infeasible":
        # A'ray = 0 and b'ray < 0. The dual stays feasible, so that only one status is right.
        ray = pair(0, 1, 0)[1] if rng.random() < 0.5 or not z.any() else z
        ray = ray / np.linalg.norm(ray)
        A -= np.outer(ray, ray @ A)
        A[abs(A) < 1e-12] = 0
        b = s - A @ x
        b -= (b @ ray + margin) * ray
        return Problem(A.T @ pair(0, 1, 0)[1], A, b, cones), "infeasible", None
    if kind == "unbounded":
        ray = rng.normal(size=n)
        ray /= np.linalg.norm(ray)
        A += np.outer(s - A @ ray, ray)
        c = A.T @ z
        c -= (c @ ray + margin) * ray
        return Problem(c, A, pair(1, 0, 0)[0] - A @ x, cones), "unbounded", None
    problem = Problem(A.T @ z, A, s - A @ x, cones)
    return problem, "solved", problem.c @ x


class Case:
    """`plain` in other units: up to `decades` either way for each cone, variable and the cost."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.seed = seed
        self.family = list(FAMILIES)[seed % 3]
        self.kind = KINDS[seed % 5]
        self.decades = (0, 3, 0, 6)[seed % 4]
        self.plain, self.status, self.value = planted(rng, self.family, self.kind)

        def units(count):
            return 10 ** rng.uniform(-self.decades, self.decades, count)

        p = self.plain
        self.rows = np.concatenate(
            [units(r) if cone <= LINEAR else units(1).repeat(r) for cone, r in p.cones]
        )
        self.columns, self.cost = units(len(p.c)), units(1)[0]
        self.given = Problem(
            self.cost * self.columns * p.c,
            self.rows[:, None] * p.A * self.columns,
            self.rows * p.b,
            p.cones,
        )

    def in_plain_units(self, answer):
        if answer.x is None:
            return answer
        return replace(answer, x=answer.x * self.columns, z=answer.z * self.rows / self.cost)


def outside(problem, v, *, dual=False):
    """How far v is outside the cones, or their duals."""
    worst = [0]
    for cone, rows in problem.blocks():
        own = v[rows]
        if cone == ZERO:
            worst.append(0 if dual else abs(own).max())
        elif cone == LINEAR:
            worst.append(-own.min())
        elif cone == SECOND_ORDER:
            worst.append(np.linalg.norm(own[1:]) - own[0])
        else:
            i, j, weight = triangle(len(own))
            M = np.zeros((i[-1] + 1,) * 2)
            M[i, j] = own / weight
            worst.append(-np.linalg.eigvalsh(M)[0])
    return np.max(worst)


def residual(problem, answer):
    """The largest relative error in the conditions that prove the answer's status."""
    c, A, b, x, z = problem.c, problem.A, problem.b, answer.x, answer.z
    norm = np.linalg.norm
    if answer.status == "infeasible" and b @ z < 0:
        return np.max([norm(A.T @ z), outside(problem, z, dual=True)]) / -(b @ z)
    if answer.status == "unbounded" and c @ x < 0:
        return outside(problem, A @ x) / -(c @ x)
    if answer.status != "solved":
        return np.inf
    return np.max(
        [
            outside(problem, A @ x + b) / (1 + norm(b)),
            outside(problem, z, dual=True) / (1 + norm(c)),
            norm(A.T @ z - c) / (1 + norm(c)),
            abs(c @ x + b @ z) / (1 + abs(c @ x)),
        ]
    )


def many_small_cones(count=10_000, n=21):
    """The least t with |a_k'x + b_k| <= t for complex a_k and b_k: the shape of a tuning step."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(3 * count, n))
    b = rng.normal(size=3 * count)
    A[:, -1] = b[::3] = 0
    A[::3] = c = np.eye(n)[-1]
    return Problem(c, A, b, [(SECOND_ORDER, 3)] * count)
