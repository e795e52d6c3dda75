"""A closed loop on a grid: its stability, its goals' gains and their gradients."""

from functools import cached_property

import numpy as np

from .arrays import (
    Array,
    identity,
    inverse_and_determinant,
    product,
    right_singular_vectors,
    top_singular_values,
)
from .problem import Goal, Problem
from .structures import Structure

# A goal, a plant and a frequency.
Site = tuple[int, int, float]

MOST_PEAKS = 20
BELOW_DATA = np.geomspace(1e-3, 1, 24, endpoint=False)


def _weighted(W: Array, M: Array) -> Array:
    return W * M if W.shape[:2] == (1, 1) else product(W, M)


def _map(on: str, G: Array, K: Array, S: Array) -> Array:
    """K holds all the controller's parts."""
    match on:
        case "S":
            return S
        case "T":
            return identity(len(S), S) - S
        case "KS":
            return product(K[0], S)
        case "L":
            return product(G, K[0])
        case "Ter":
            return identity(len(S), S) - product(product(S, G), K[-1])
    raise ValueError(f"the peer has no map {on}")


def _sides(on: str, G: Array, K: Array, S: Array) -> list[tuple[Array, Array]]:
    """A map changes by the sum of A dK B over the controller's parts; these are A and B."""
    SG = product(S, G)
    match on:
        case "S":
            return [(-SG, S)]
        case "T":
            return [(SG, S)]
        case "KS":
            return [(identity(K.shape[1], S) - product(K[0], SG), S)]
        case "L":
            return [(G, identity(len(S), S))]
    return [(SG, product(SG, K[-1])), (-SG, identity(len(S), S))]


def _stacks(goal: Goal) -> list[list[tuple[str, Array]]]:
    return [[term] for term in goal.terms] if goal.summed else [goal.terms]


class Loop:
    def __init__(self, problem: Problem, structure: Structure, x: Array) -> None:
        self.problem, self.structure, self.x = problem, structure, x
        self.K = structure.response(x, problem.w)[..., None, :]
        self.S, self._determinant = self._closed(problem.G, self.K[0])

    @staticmethod
    def _closed(G: Array, K: Array) -> tuple[Array, Array]:
        return inverse_and_determinant(identity(len(G), G) + product(G, K))

    @cached_property
    def stable(self) -> bool:
        """By the turns of det(I + L). Below its first sample, data keeps its slope."""
        problem, curve = self.problem, self._determinant
        if problem.is_data:
            G = problem.G[..., :1] / BELOW_DATA ** problem.integrators[:, None]
            K = self.structure.response(self.x, problem.w[0] * BELOW_DATA)[0, ..., None, :]
            curve = np.hstack([self._closed(G, K)[1], curve])
        turned = np.angle(curve[:, 1:] * curve[:, :-1].conj()).sum(axis=1) - np.angle(curve[:, -1])
        integrators = problem.integrators + self.structure.integrators
        return bool(np.all(abs(problem.unstable_poles + integrators / 2 - turned / np.pi) < 0.5))

    @cached_property
    def gains(self) -> list[Array]:
        """For each goal, by singular value, plant and frequency within its band."""
        gains = []
        for goal in self.problem.goals:
            span = goal.span(self.problem.w)
            parts = self.problem.G[..., span], self.K[..., span], self.S[..., span]
            stacks = [
                np.concatenate([_weighted(W[..., span], _map(on, *parts)) for on, W in stack])
                for stack in _stacks(goal)
            ]
            gains.append(np.sum([top_singular_values(stack) for stack in stacks], axis=0))
        return gains

    @property
    def hard_ratio(self) -> float:
        pairs = zip(self.problem.goals, self.gains, strict=True)
        return float(max((g.max() / goal.limit for goal, g in pairs if goal.limit), default=0))

    @property
    def gamma(self) -> float:
        pairs = zip(self.problem.goals, self.gains, strict=True)
        return float(max((g.max() for goal, g in pairs if not goal.limit), default=0))

    def peaks(self, share: float) -> set[Site]:
        """The highest local maxima above that share of each goal's level."""
        found: set[Site] = set()
        for k, (goal, gains) in enumerate(zip(self.problem.goals, self.gains, strict=True)):
            top = np.pad(gains[0], ((0, 0), (1, 1)))
            middle = top[:, 1:-1]
            high = middle > share * (goal.limit or self.gamma)
            plants, places = np.nonzero(high & (middle > top[:, :-2]) & (middle >= top[:, 2:]))
            w = self.problem.w[goal.span(self.problem.w)]
            highest = np.argsort(-middle[plants, places])[:MOST_PEAKS]
            found |= {(k, plants[i], w[places[i]]) for i in highest}
        return found

    def gradients(self, goal: Goal, which: Array, plants: Array, places: Array) -> Array:
        """Of the entries of the goal's `gains` with these three indices: one row each."""
        places = places + goal.span(self.problem.w).start
        G, S = self.problem.G[..., plants, places], self.S[..., plants, places]
        K = self.K[..., 0, places]
        by_controller = np.zeros(K.shape, complex)
        for stack in _stacks(goal):
            maps = [_weighted(W[..., 0, places], _map(on, G, K, S)) for on, W in stack]
            v = right_singular_vectors(np.concatenate(maps), which)
            images = [product(M, v) for M in maps]
            size = np.maximum(np.linalg.norm(np.concatenate(images), axis=0), 1e-15)
            for (on, W), image in zip(stack, images, strict=True):
                u = image.conj().swapaxes(0, 1) / size
                for part, (A, B) in enumerate(_sides(on, G, K, S)):
                    left = product(u, _weighted(W[..., 0, places], A))
                    by_controller[part] += left.swapaxes(0, 1) * product(B, v).swapaxes(0, 1)
        changes = self.structure.derivatives(self.x, self.problem.w[places])
        gradients: Array = np.einsum("npijq,pijq->qn", changes, by_controller).real
        return gradients
