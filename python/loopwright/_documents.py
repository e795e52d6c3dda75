"""Python values as the JSON that the C++ core reads."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Document = dict[str, Any]
Lists = list[NDArray[np.float64]]

# Printing and parsing decimal digits would take longer than tuning on them.
_PACKED_FROM = 100


def plain(value: Any, lists: Lists | None = None) -> Any:
    """Only dicts, lists, numbers and text, without the keys that are None.

    Long arrays go to `lists` if that is given, and leave their place in it behind.
    """
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, np.ndarray | np.generic):
        is_clean = value.dtype.kind in "fiu" and np.isfinite(value).all()
        if is_clean and value.dtype.kind == "f" and value.ndim == 1 and value.size >= _PACKED_FROM:
            if lists is None:
                return {"float64": value.astype(">f8").tobytes().hex()}
            lists.append(np.ascontiguousarray(value, dtype=np.float64))
            return {"float64": len(lists) - 1}
        return value.tolist() if is_clean else plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return [plain(item, lists) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item, lists) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise InputError(f"expected a real number, text or a list, not {value!r:.80}")


def to_json(value: Any, lists: Lists | None = None) -> str:
    return json.dumps(plain(value, lists), ensure_ascii=False)
