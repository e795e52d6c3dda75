"""Ranges, gain schedules, and how far a verdict over them goes."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

from ._documents import Document
from ._errors import InputError

Ranges = Mapping[str, Sequence[float]]


def range_tables(ranges: Ranges | None) -> Document | None:
    tables = {}
    for name, ends in (ranges or {}).items():
        try:
            low, high = ends
            tables[name] = {"min": float(low), "max": float(high)}
        except (TypeError, ValueError):
            raise InputError(f"the range of {name!r} is a pair (min, max), not {ends!r}") from None
    return tables or None


def ranges_of(tables: Document | None) -> Ranges | None:
    return {name: (each["min"], each["max"]) for name, each in tables.items()} if tables else None


@dataclass(eq=False)
class Schedule:
    """Makes each free parameter of a structure follow one to three operating variables.

    Attributes:
        on: a name, or a list of them.
        degree: of a polynomial in each variable.
        breakpoints: of a table that is interpolated linearly: a rising list, or one for each
            variable. With neither, the table has the plants' `at` values, or the degree is 2.
    """

    on: str | Sequence[str]
    _: KW_ONLY
    degree: int | None = None
    breakpoints: Any = None


@dataclass(frozen=True)
class BoxResult:
    """How far a verdict over the ranges goes.

    Attributes:
        stability_proved, goals_proved: otherwise the box was only searched; `coverage` says why.
        growth: the uncertain ranges, made so many times as wide, hold the unstable loop at
            `lost_at`. None if there is none up to `searched_growth`.
    """

    stability_proved: bool
    goals_proved: bool
    coverage: str
    searched_growth: float
    growth: float | None = None
    lost_at: dict[str, float] | None = None

    @staticmethod
    def _from_document(document: Document) -> "BoxResult":
        names = [each.name for each in fields(BoxResult)]
        return BoxResult(**{name: document[name] for name in names if name in document})
