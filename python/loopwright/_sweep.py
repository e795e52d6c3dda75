"""The trade-off against one limit or the order."""

import json
import operator
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from . import _native
from ._errors import InputError
from ._problem import Problem
from ._result import Result


@dataclass(eq=False, repr=False)
class TradeOff:
    """A result for each value of one `setting`, in rising order. Print it for a table."""

    setting: str
    values: list[float]
    results: list[Result]

    def to_svg(self) -> str:
        """Gamma, or the maximised figure, against the setting. A notebook shows this."""
        return self._texts()[1]

    def to_json(self) -> str:
        """As `loopwright sweep --json` writes it."""
        return self._texts()[2]

    def _texts(self) -> list[str]:
        texts = [result._json for result in self.results]
        return _native.trade_off_text(self.setting, list(zip(self.values, texts, strict=True)))

    def __repr__(self) -> str:
        return self._texts()[0]

    _repr_svg_ = to_svg


def sweep(
    problem: Problem,
    *,
    goal: int = 0,
    limits: Iterable[float] | None = None,
    orders: Iterable[int] | None = None,
    **options: Any,
) -> TradeOff:
    """Tunes for each of `limits` as the `max` of `problem.goals[goal]`, or for each of `orders`.

    `options` are as for `tune`.
    """
    whole = replace(problem, options=problem.options | options)
    if limits is not None and orders is None:
        if not 0 <= goal < len(whole.goals):
            raise InputError(f"goal must be an index into the problem's {len(whole.goals)} goals")
        text, failure = _native.sweep_limit(whole._json(), goal, [float(x) for x in limits])
    elif orders is not None and limits is None:
        text, failure = _native.sweep_order(whole._json(), [operator.index(n) for n in orders])
    else:
        raise InputError("give either limits or orders")
    if failure is not None:
        raise failure

    def problem_at(value: float) -> Problem:
        goals = list(whole.goals)
        if limits is not None:
            goals[goal] = replace(goals[goal], max=value)
        return replace(whole, goals=goals, controller=whole.controller if orders is None else None)

    document = json.loads(text)
    points = document["points"]
    results = [Result(json.dumps(point["result"]), problem_at(point["value"])) for point in points]
    return TradeOff(document["setting"], [point["value"] for point in points], results)
