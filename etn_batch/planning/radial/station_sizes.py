"""Cuts on a station's size under a `max_wait`, from the range of its flow in each layout.

Large stations need fewer chargers for each trip. So the relaxation would serve every flow with a
share of the largest size, although no layout brings that many trips.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from etn_batch.case.arrays import Floats, Ints
from etn_batch.planning.radial.limits import Cut

# Wider than the share by which the check lets a flow pass a capacity.
HAIR = 1e-5
# A cut must be passed by this share of a choice, or of the largest capacity.
WORTH = 1e-3


class StationSizes(NamedTuple):
    """One station in one snapshot. `flow`, `sizes` and `layouts` are the master's columns."""

    flow: int
    sizes: Ints
    capacities: Floats
    layouts: Ints

    def cuts(self, values: Floats, low: Floats, high: Floats) -> Iterator[Cut]:
        """The flow lies from `low` to `high`, which are by layout."""
        yield from self._not_too_small(values, low)
        yield from self._not_full(values, high)

    def _not_too_small(self, values: Floats, low: Floats) -> Iterator[Cut]:
        """The sizes up to some capacity exclude each layout that brings more."""
        overflows = low > self.capacities[:, None] * (1 + HAIR)
        both = values[self.sizes].cumsum() + overflows @ values[self.layouts]
        if both[at := int(both.argmax())] > 1 + WORTH:
            columns = np.append(self.sizes[: at + 1], self.layouts[overflows[at]])
            yield Cut(columns, np.ones(len(columns)), 1)

    def _not_full(self, values: Floats, high: Floats) -> Iterator[Cut]:
        """For any level, flow ≤ min(capacity, high) ≤ min(capacity, level) + (high − level)⁺."""
        levels = np.unique(high[values[self.layouts] > WORTH / len(high)])[:, None]
        most = np.hstack([np.minimum(self.capacities, levels), np.maximum(high - levels, 0)])
        allowed = most @ values[columns := np.append(self.sizes, self.layouts)]
        if values[self.flow] - allowed.min() > WORTH * self.capacities[-1]:
            yield Cut(columns, -most[allowed.argmin()], 0).plus(self.flow, 1)
