"""Draw scenarios from ranges, by a Latin hypercube: the `[sample]` table of a config."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import floor, isfinite, log10
from typing import Any

import numpy as np

from etn_batch.amounts import amount
from etn_batch.case.schema import Case
from etn_batch.sweep.config.axes import Axis, BadAxis, Value, find_axis, is_text_axis

ENDS = {"low", "high"}
# A draw is rounded to this many digits of its range, which makes it the same on every machine.
DIGITS = 6


@dataclass(frozen=True)
class Sample:
    ranges: dict[Axis, tuple[float, float]]
    count: int
    seed: int

    def draws(self) -> list[dict[Axis, Value]]:
        """The order in which the axes are written makes no difference."""
        from scipy.stats import qmc

        axes = sorted(self.ranges, key=lambda axis: axis.name)
        cube = qmc.LatinHypercube(len(axes), seed=np.random.default_rng(self.seed))
        return [
            {axis: _at(axis, *ends, point[axes.index(axis)]) for axis, ends in self.ranges.items()}
            for point in cube.random(self.count).tolist()
        ]


def read_sample(
    case: Case, table: dict[str, Any], fault: Callable[[str, str], None]
) -> Sample | None:
    """`fault` hears the key and the message of whatever is wrong."""
    written = dict(table)
    count, seed = written.pop("count", None), written.pop("seed", 0)
    if type(count) is not int or count < 2:
        said = "this key is missing" if count is None else f"{count!r} is not allowed"
        fault("sample.count", f"{said}. Give how many to draw, from 2 up, such as count = 50.")
    if type(seed) is not int or seed < 0:
        fault("sample.seed", f"{seed!r} is not allowed. Give a whole number, 0 or more.")
    if not written:
        fault("sample", "it has no range. Add one, such as price = { low = 400, high = 1600 }.")
    ranges = {}
    for name, ends in _flatten(written):
        try:
            if (axis := find_axis(case, name)) in ranges:
                raise BadAxis("this axis is given twice. Remove one.")
            ranges[axis] = _range(case, axis, ends)
        except BadAxis as error:
            fault(f"sample.{name}", str(error))
    return Sample(ranges, count, seed) if type(count) is type(seed) is int else None


def _flatten(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and value and all(isinstance(v, dict) for v in value.values()):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _range(case: Case, axis: Axis, ends: Any) -> tuple[float, float]:
    if is_text_axis(axis.name):
        raise BadAxis("only numbers can be drawn. List its values in [matrix].")
    if axis.scales_column and axis.rules.kind == "count":
        one_cell = f"{axis.sheet}.ID.{axis.rules.name}"
        raise BadAxis(f'a drawn factor would leave no whole numbers. Draw "{one_cell}".')
    if not isinstance(ends, dict) or ends.keys() != ENDS:
        raise BadAxis("a range needs two numbers, such as { low = 0.8, high = 1.5 }.")
    low, high = (axis.check(ends[end], case) for end in ("low", "high"))
    if not (low < high and isfinite(high)):
        said = f"low is {amount(low)} and high is {amount(high)}"
        raise BadAxis(f"{said}. Make high a finite number above low.")
    return low, high


def _at(axis: Axis, low: float, high: float, share: float) -> float:
    if axis.rules.kind == "count":
        return int(min(low + floor(share * (high - low + 1)), high))
    digits = DIGITS - 1 - floor(log10(high - low))
    return min(max(round(low + share * (high - low), digits), low), high)
