"""Tuning and checking, here or on an executor."""

import json
import math
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import Any

from . import _native
from ._diagram import Block
from ._documents import Lists, to_json
from ._errors import InputError, Interrupted
from ._goals import Margins, Poles
from ._plants import _model_keys
from ._problem import Problem
from ._result import Controller, Result
from ._structures import Structure
from ._systems import is_discrete, sample_time_of
from ._varying import Ranges


@dataclass(frozen=True)
class Progress:
    """A running search. `best` is gamma or the maximised figure, once the hard goals are met."""

    stage: str
    starts_done: int
    seconds: float
    best: float | None


def _as_problem(given: Any, options: dict[str, Any], **parts: Any) -> Problem:
    """A new problem from a problem or from plants, with the parts that are not None."""
    problem = given if isinstance(given, Problem) else Problem(given)
    stated = {name: part for name, part in parts.items() if part is not None}
    return replace(problem, **stated, options=problem.options | options)


def _tune_here(problem: Problem, progress: Callable[[Progress], object] | None = None) -> Result:
    report = None if progress is None else lambda *now: progress(Progress(*now))
    lists: Lists = []
    text, failure = _native.tune(problem._json(lists), lists, report)
    if isinstance(failure, KeyboardInterrupt):
        raise Interrupted(Result(text, problem)) from None
    if failure is not None:
        raise failure
    return Result(text, problem)


def _tune_spread(problem: Problem, executor: Executor, batches: int) -> Result:
    if batches < 1:
        raise InputError(f"batches must be at least 1, not {batches}")
    seed = int(problem.options.get("seed", 0))
    portable = problem.with_data()
    shares = [_as_problem(portable, {"seed": (seed + k) % 2**64}) for k in range(batches)]
    results = tune_many(shares, executor=executor)
    finished = [result for result in results if isinstance(result, Result)]
    failures = [result for result in results if isinstance(result, Exception)]
    if not finished:
        raise failures[0]
    best = finished[0]
    for result in finished[1:]:
        best = result if _native.is_better(result._json, best._json) else best
    document = best.to_dict()
    document["warnings"] += [f"A batch of starts failed: {failure!r}" for failure in failures]
    return Result(json.dumps(document), problem)


def tune(
    problem: Any,
    controller: Structure | Block | list[Block] | None = None,
    goals: Any = None,
    *,
    margins: Margins | list[Margins] | None = None,
    poles: Poles | None = None,
    maximize: str | None = None,
    sample_time: float | None = None,
    uncertain: Ranges | None = None,
    operating: Ranges | None = None,
    progress: Callable[[Progress], object] | None = None,
    executor: Executor | None = None,
    batches: int = 8,
    **options: Any,
) -> Result:
    """The best controller found, verified. Look at its `status` before you use it.

    Args:
        problem: a `Problem`, or its plants; the next eight arguments are as in `Problem`.
        progress: called now and then on this thread. An exception from it ends the search.
        executor: spreads the starts: `batches` searches with successive seeds run on it, and the
            best wins. `progress` is then not called.
        options: `method`, `seed`, `starts`, `threads`, `time_limit`, `target`, `grid`, `prove`,
            or a method's table.

    Raises:
        InputError: for bad input. Goals that cannot be met are a `status`, not an error.
        Interrupted: on Ctrl-C; it holds the best result so far.
    """
    whole = _as_problem(
        problem,
        options,
        controller=controller,
        goals=goals,
        margins=margins,
        poles=poles,
        maximize=maximize,
        sample_time=sample_time,
        uncertain=uncertain,
        operating=operating,
    )
    if executor is None:
        return _tune_here(whole, progress)
    return _tune_spread(whole, executor, batches)


def _run_now(function: Callable[[Problem], Result], problem: Problem) -> Future[Result]:
    done: Future[Result] = Future()
    done.set_result(function(problem))
    return done


def tune_many(
    problems: Iterable[Problem], *, executor: Executor | None = None, **options: Any
) -> list[Result | Exception]:
    """Tunes each problem, in turn or on an executor; for Dask, `client.get_executor()`.

    Returns the results in order, with the exception in the place of each problem that failed.
    Plant files are read here, so the workers need no shared folder. On an executor, each problem
    gets one thread unless it says otherwise. `options` are as for `tune`.
    """
    pending: list[Future[Result] | Exception] = []
    try:
        for problem in problems:
            try:
                whole = _as_problem(problem, options)
                if executor is None:
                    pending.append(_run_now(_tune_here, whole))
                    continue
                whole.options.setdefault("threads", 1)
                pending.append(executor.submit(_tune_here, whole.with_data()))
            except Exception as failure:
                pending.append(failure)
        return [_outcome(each) for each in pending]
    except KeyboardInterrupt:
        for each in pending:
            if isinstance(each, Future):
                each.cancel()
        raise


def _outcome(pending: Future[Result] | Exception) -> Result | Exception:
    try:
        return pending if isinstance(pending, Exception) else pending.result()
    except Exception as failure:
        return failure


def check(
    problem: Any,
    controller: Any = None,
    goals: Any = None,
    *,
    margins: Margins | list[Margins] | None = None,
    poles: Poles | None = None,
    sample_time: float | None = None,
    uncertain: Ranges | None = None,
    operating: Ranges | None = None,
) -> Result:
    """Verifies a given controller: its stability, peaks and margins on every plant.

    Args:
        problem: a `Problem`, or its plants. It needs no goals.
        controller: a `Result`, a `Controller`, the `pathlib.Path` of a result file, or any model
            that a `Plant` takes. A discrete one makes a continuous problem sampled. Without one,
            the problem's blocks are checked at their starts.
    """
    if isinstance(controller, os.PathLike):
        controller = Result(_native.load_result(os.fspath(controller)))
    if isinstance(controller, Result):
        controller = controller.controller
    own_time = (
        controller.sample_time if isinstance(controller, Controller) else sample_time_of(controller)
    )
    whole = _as_problem(
        problem,
        {},
        goals=goals,
        margins=margins,
        poles=poles,
        sample_time=sample_time,
        uncertain=uncertain,
        operating=operating,
    )
    whole.sample_time = whole.sample_time or own_time or None
    time = whole._sample_time()
    if own_time and not math.isclose(own_time, time or 0):
        raise InputError(f"the controller's sample time is {own_time}, but the problem's is {time}")
    if is_discrete(controller) and not time:
        raise InputError("the discrete controller has no sample time; give sample_time=")

    if controller is None:
        if not whole._blocks():
            raise InputError("check needs a controller, unless the problem has blocks")
        return Result(_native.check(whole._json(), to_json({"type": "diagram"})), whole)
    keys = controller._document if isinstance(controller, Controller) else _model_keys(controller)
    if "data" in keys:
        raise InputError("a controller must be a model, not a frequency response")
    if "D" not in keys and "A" not in keys:
        rows = keys["tf"]
        text = rows if isinstance(rows, str) else to_json(rows)
        return Result(_native.check_expressions(whole._json(), text), whole)
    if not isinstance(controller, Controller):
        keys["sample_time"] = 0 if keys.pop("continuous", False) else time
    return Result(_native.check(whole._json(), to_json(keys)), whole)
