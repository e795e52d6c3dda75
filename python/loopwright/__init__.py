"""Tune and verify fixed-structure controllers from models or measured frequency responses.

>>> import loopwright as lw
>>> result = lw.tune("exp(-5*s) / (s + 1)^3", lw.PID(filter=0.1), lw.Goal("S", max=2))
>>> result.status
'met'

The loop is u = K (r - y). A frequency is a number in rad/s or text with a unit, such as "600 Hz".
"""

from . import _native
from ._diagram import Block
from ._errors import InputError, Interrupted, TuningError
from ._goals import Goal, Margins, Poles
from ._norm import hinf_norm
from ._plants import Plant
from ._problem import Problem, load
from ._records import LoopResult
from ._result import (
    Controller,
    GoalResult,
    LoopResponse,
    MarginResult,
    PlantResult,
    Result,
    load_result,
)
from ._structures import (
    PID,
    RST,
    Basis,
    Expression,
    Gain,
    Lead,
    Lowpass,
    Notch,
    Parameter,
    StateSpace,
    TransferFunction,
)
from ._sweep import TradeOff, sweep
from ._synthesis import hinfstruct, mixsyn
from ._systems import Response
from ._time_records import FittedResponse, Record
from ._tuning import Progress, check, tune, tune_many
from ._varying import BoxResult, Schedule

__version__ = _native.version()

__all__ = [
    "PID",
    "RST",
    "Basis",
    "Block",
    "BoxResult",
    "Controller",
    "Expression",
    "FittedResponse",
    "Gain",
    "Goal",
    "GoalResult",
    "InputError",
    "Interrupted",
    "Lead",
    "LoopResponse",
    "LoopResult",
    "Lowpass",
    "MarginResult",
    "Margins",
    "Notch",
    "Parameter",
    "Plant",
    "PlantResult",
    "Poles",
    "Problem",
    "Progress",
    "Record",
    "Response",
    "Result",
    "Schedule",
    "StateSpace",
    "TradeOff",
    "TransferFunction",
    "TuningError",
    "check",
    "hinf_norm",
    "hinfstruct",
    "load",
    "load_result",
    "mixsyn",
    "sweep",
    "tune",
    "tune_many",
]
