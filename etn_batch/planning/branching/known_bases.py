"""A start for a node that came from another worker or an earlier run without its basis."""

from typing import Any

import numpy as np

from etn_batch.planning.branching.decisions import Decisions, Region

MOST_KEPT = 2000
# A choice on the feeder moves the basis more than one on the roads.
FEEDER_WEIGHT = 4
# A range of whole numbers may have no end.
WIDEST = 9


class KnownBases:
    """Those of the latest nodes. The most similar one's saves a third of the pivots."""

    def __init__(self, decisions: Decisions) -> None:
        weights = np.where(decisions.on_feeder, FEEDER_WEIGHT, 1)
        self._weights = np.append(weights, weights[len(decisions.everything.open) :])
        self._points = np.zeros((MOST_KEPT, len(self._weights)), dtype=np.float32)
        self._squares = np.zeros(MOST_KEPT, dtype=np.float32)
        self._bases: list[Any] = []
        self._count = 0

    def keep(self, region: Region, basis: Any) -> None:
        at, self._count = self._count % MOST_KEPT, self._count + 1
        self._points[at] = point = self._point(region)
        self._squares[at], self._bases[at : at + 1] = point @ point, [basis]

    def nearest(self, region: Region) -> Any:
        if not (count := len(self._bases)):
            return None
        # einsum, since BLAS would start threads on the other workers' cores.
        overlap = np.einsum("ij,j", self._points[:count], self._point(region))
        return self._bases[int((self._squares[:count] - 2 * overlap).argmin())]

    def _point(self, region: Region) -> Any:
        parts = region.open, region.lower, np.minimum(region.upper, region.lower + WIDEST)
        return (np.concatenate(parts) * self._weights).astype(np.float32)
