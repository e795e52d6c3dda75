"""Time records, and the responses that are identified from them."""

import hashlib
import json
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._documents import Document, to_json
from ._errors import InputError
from ._systems import Response

Signals = list[tuple[str, NDArray[np.float64]]]
Names = str | list[str]


@dataclass(eq=False)
class FittedResponse(Response):
    """The table of a model that was fitted to a record. Tuning uses the model itself.

    `fit["tf"]` has the model, `fit["parameters"]` its figures with their intervals, and
    `fit["outputs"]` the quality of the fit. `print` shows all three.
    """

    fit: Document = field(default_factory=dict, kw_only=True)

    def __str__(self) -> str:
        document = {"plant": [{"data": self._document() | {"fit": self.fit}}]}
        return _native.fit_summary(to_json(document)).strip()


@dataclass(eq=False)
class Record:
    """A logged experiment, such as a step test. It can stand wherever a plant is wanted.

    Attributes:
        t: the times, in seconds or as dates or durations; they may be uneven. Or None, with
            `sample_rate_hz`.
        u, y: the plant's inputs and outputs: a vector, or a column for each. NaN marks a missing
            sample. An input holds its value until its next sample.
        r: for a record under feedback, the set points or injected signals, if they are known.
        window: the first and last time to use, in seconds; from the first row if `t` has dates.
        input_before: the inputs' values before the first row, if they stepped there.
        period, segment, skip, confidence: as the keys of a problem file.
    """

    t: ArrayLike | None
    u: ArrayLike
    y: ArrayLike
    r: ArrayLike | None = None
    _: KW_ONLY
    sample_rate_hz: float | None = None
    window: tuple[float, float] | None = None
    input_before: ArrayLike | None = None
    period: int | None = None
    segment: int | None = None
    skip: int | None = None
    confidence: float | None = None
    _last: tuple[bytes, str] = field(default=(b"", ""), init=False, repr=False)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        input: Names = "u",
        output: Names = "y",
        reference: Names | None = None,
        time: str | None = None,
        **options: Any,
    ) -> "Record":
        """From a data frame or a dict of columns.

        The times are the column `time`; by default `t`, or else an index of dates or durations.
        """

        def column(names: Names) -> Any:
            wanted = [names] if isinstance(names, str) else names
            if missing := [name for name in wanted if name not in frame]:
                known = ", ".join(map(str, getattr(frame, "columns", frame)))
                raise InputError(f"there is no column {missing[0]!r}; the columns are {known}")
            return {name: frame[name] for name in wanted}

        times = getattr(frame, "index", None)
        if time or "t" in frame:
            times = column(time or "t")[time or "t"]
        elif getattr(getattr(times, "dtype", None), "kind", "") not in ("M", "m"):
            times = None
        references = column(reference) if reference else None
        return cls(times, column(input), column(output), references, **options)

    def identify(self, integrators: int | None = None) -> Response:
        """The plant's response with its error; a `FittedResponse` if a model describes it best."""
        return response_of(self._document({"integrators": integrators}))

    def _document(self, more: Document) -> Document:
        keys = ("sample_rate_hz", "window", "input_before", "period", "segment", "skip")
        settings = to_json({key: getattr(self, key) for key in (*keys, "confidence")} | more)
        t = _seconds(self.t)
        groups = [_signals(self.u, "u"), _signals(self.y, "y"), _signals(self.r, "r")]
        # Tuning, plots and the report each ask for the same record, and a fit takes a while.
        digest = hashlib.sha256(settings.encode() + t.tobytes())
        for group in groups:
            for name, values in group:
                digest.update(f"{len(group)} {name}".encode() + values.tobytes())
        if self._last[0] != digest.digest():
            lists = [[(name, values.tolist()) for name, values in group] for group in groups]
            self._last = digest.digest(), _native.identify(t.tolist(), lists, settings)
        return dict(json.loads(self._last[1]))


def _seconds(times: Any) -> NDArray[np.float64]:
    if times is None:
        return np.empty(0)
    # A series of dates with a zone would otherwise turn into objects.
    has_zone = getattr(getattr(times, "dtype", None), "tz", None) is not None
    array = np.asarray(times, dtype="datetime64[ns]" if has_zone else None).ravel()
    if array.dtype.kind == "O" and array.size and hasattr(array[0], "timestamp"):
        return np.array([each.timestamp() - array[0].timestamp() for each in array])
    if array.dtype.kind == "M":
        array = array - array[:1]
    if array.dtype.kind == "m":
        return np.asarray(array / np.timedelta64(1, "s"), dtype=float)
    return _real(array, "t")


def _real(values: Any, name: str) -> NDArray[np.float64]:
    array = np.asarray(values)
    try:
        if array.dtype.kind in "biufO":
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must hold real numbers, not {array.dtype}")


def _signals(values: Any, letter: str) -> Signals:
    if values is None:
        return []
    if isinstance(values, dict) or hasattr(values, "columns"):
        names = getattr(values, "columns", values)
        return [(str(name), _real(values[name], str(name)).ravel()) for name in names]
    array = _real(values, letter)
    if array.ndim not in (1, 2):
        raise InputError(f"{letter} must be a vector or have a column for each signal")
    # python-control and SciPy disagree on the layout, and no record has more signals than samples.
    rows = np.atleast_2d(array)
    rows = rows.T if len(rows) > rows.shape[1] else rows
    if len(rows) == 1:
        return [(str(getattr(values, "name", None) or letter), rows[0])]
    return [(f"{letter}{k + 1}", row) for k, row in enumerate(rows)]


def as_record(model: Any) -> Record | None:
    if isinstance(model, Record):
        return model
    is_frame = hasattr(model, "columns") and "u" in model and "y" in model
    if not (is_frame or isinstance(model, dict)):
        return None
    return Record.from_frame(model, reference="r" if "r" in model else None)


def response_of(data: Document) -> Response:
    """From the key `data` of a plant."""
    shape = (-1, data.get("outputs", 1), data.get("inputs", 1))

    def cube(key: str) -> Any:
        return np.moveaxis(np.reshape(data[key], shape), 0, -1) if key in data else None

    values = cube("re") + 1j * cube("im")
    keys: Document = {
        "rad_s": np.array(data["freq_rad_s"]),
        "coherence": cube("coherence"),
        "error_radius": cube("error_radius"),
        "notes": data.get("notes"),
    }
    if "fit" in data:
        return FittedResponse(values, **keys, fit=data["fit"])
    return Response(values, **keys)
