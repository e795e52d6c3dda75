"""Pickling for values that hold python-control state spaces, which cannot pickle themselves."""

import io
import pickle
import sys
from typing import Any


class _Pickler(pickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        state_space = getattr(sys.modules.get("control"), "StateSpace", None)
        if state_space is None or not isinstance(obj, state_space):
            return NotImplemented
        return state_space, (obj.A, obj.B, obj.C, obj.D, obj.dt)


def dumps(value: Any) -> bytes:
    """For `pickle.loads`."""
    stream = io.BytesIO()
    _Pickler(stream).dump(value)
    return stream.getvalue()
