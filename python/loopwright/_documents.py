"""Python values as the JSON that the C++ core reads."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._errors import InputError

Document = dict[str, Any]

# Printing and parsing decimal digits would take longer than tuning on them.
_PACKED_FROM = 100


def plain(value: Any) -> Any:
    """Only dicts, lists, numbers and text, without the keys that are None."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        is_clean = value.dtype.kind in "fiu" and np.isfinite(value).all()
        if is_clean and value.dtype.kind == "f" and value.ndim == 1 and value.size >= _PACKED_FROM:
            return {"float64": value.astype(">f8").tobytes().hex()}
        return value.tolist() if is_clean else plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"expected a real number, text or a list, not {value!r:.80}")


def to_json(value: Any) -> str:
    return json.dumps(plain(value), ensure_ascii=False)
