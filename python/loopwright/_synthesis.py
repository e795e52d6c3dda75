"""Structured counterparts of python-control's `hinfsyn` and `mixsyn`. Both need python-control."""

from typing import Any

from ._errors import InputError, TuningError
from ._goals import Goal
from ._plants import Plant
from ._result import Result
from ._structures import StateSpace, Structure
from ._tuning import tune


def _stable(result: Result) -> tuple[Any, float, Result]:
    if not result.stable or result.gamma is None:
        raise TuningError(result)
    return result.controller.to_control(), result.gamma, result


def _structure(order: int | None, controller: Structure | None) -> Structure:
    if order is not None and controller is not None:
        raise InputError("give either order or controller")
    return controller or StateSpace(order or 0)


def hinfstruct(
    P: Any,
    nmeas: int,
    ncon: int,
    order: int | None = None,
    *,
    controller: Structure | None = None,
    **options: Any,
) -> tuple[Any, Any, float, Result]:
    """Minimises the H-infinity norm of a generalised plant closed with u = K y.

    The last `nmeas` outputs and `ncon` inputs of P are y and u. K is a free state space of an
    `order` (static by default), or has the structure `controller`. `options` are as for `tune`.

    Returns:
        K, the closed loop and gamma, as `control.hinfsyn` does, then the `Result` in the place of
        its condition numbers. The closed loop is None unless P is a python-control model.

    Raises:
        TuningError: if no stabilising controller was found.
    """
    plant = Plant(P, measurements=nmeas, controls=ncon)
    K, gamma, result = _stable(tune(plant, _structure(order, controller), Goal("Tzw"), **options))
    if not _are_alike_models([P], K):
        return K, None, gamma, result

    import control

    return K, control.ss(P).lft(K, ncon, nmeas), gamma, result


def mixsyn(
    g: Any,
    w1: Any = None,
    w2: Any = None,
    w3: Any = None,
    *,
    controller: Structure | None = None,
    order: int | None = None,
    **options: Any,
) -> tuple[Any, Any, tuple[float, Result]]:
    """Minimises the H-infinity norm of [w1 S; w2 K S; w3 T], for u = K (r - y).

    `g` may be any plant or a list of them, measured ones included. K has the structure
    `controller`, or is a free state space of an `order`. `options` are as for `tune`.

    Returns:
        K, the weighted closed loop and (gamma, `Result`), as `control.mixsyn` does with its
        condition numbers. The closed loop is None unless g and the weights are python-control
        models.

    Raises:
        TuningError: if no stabilising controller was found.
    """
    weights = {"S": w1, "KS": w2, "T": w3}
    stack = [(on, weight) for on, weight in weights.items() if weight is not None]
    if not stack:
        raise InputError("mixsyn needs at least one weight")
    K, gamma, result = _stable(tune(g, _structure(order, controller), Goal(stack=stack), **options))
    if not _are_alike_models([g, *(weight for _, weight in stack)], K):
        return K, None, (gamma, result)

    import control

    return K, control.augw(g, w1, w2, w3).lft(K, g.ninputs, g.noutputs), (gamma, result)


def _are_alike_models(systems: list[Any], K: Any) -> bool:
    """True if python-control can connect them all with K."""
    import control

    kinds = (control.StateSpace, control.TransferFunction)
    return all(isinstance(each, kinds) and each.dt in (None, K.dt) for each in systems)
