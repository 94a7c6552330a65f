"""Tangents that approximate the fuel costs and the lines' cones from outside."""

import numpy as np
from scipy import sparse

from etn_batch.case.network import Floats, Ints
from etn_batch.planning.linear.programme import Programme, Rows

CONE_PRECISION = 2e-7
# Where an answer lies on the curves: the sites' outputs, and the cones' P and Q.
Point = tuple[Floats, Floats, Floats]


class Curves:
    def __init__(self, programme: Programme) -> None:
        curves, cones = programme.model.fuel_curves, programme.model.cones
        self._width = len(programme.cost)
        self._fuel = programme.columns(curve.fuel for curve in curves)
        self._output = programme.columns(curve.output for curve in curves)
        self._quadratic = np.array([curve.quadratic for curve in curves])
        self._weight = np.array([curve.weight for curve in curves])
        self._likely_most = np.array([curve.likely_most for curve in curves])
        self._p = programme.columns(cone.p for cone in cones)
        self._q = programme.columns(cone.q for cone in cones)
        self._more_limit, self._limit = programme.linear(cone.limit for cone in cones)

    def violated(self, values: Floats, cost_error: float) -> Rows | None:
        """Tangents that cut `values` off, if it leaves a cone or hides more than `cost_error`."""
        output = values[self._output]
        hidden = self._quadratic * output**2 - values[self._fuel]
        low = (self._weight * hidden * len(hidden) > cost_error) & (hidden > 2e-7)
        if low.any():
            return self._fuel_tangents(np.flatnonzero(low), output[low])
        p, q = values[self._p], values[self._q]
        over = np.hypot(p, q) - CONE_PRECISION - self._limit
        if not (over > 0).any():
            return None
        cones = np.flatnonzero(over > self._more_limit @ values)
        return self._cone_tangents(cones, np.arctan2(q, p)[cones]) if len(cones) else None

    def point(self, values: Floats) -> Point:
        return values[self._output], values[self._p], values[self._q]

    def around(self, point: Point, cost_error: float) -> list[Rows]:
        """Enough tangents near `point`, and a few elsewhere, that one solve usually suffices."""
        output, p, q = point
        found = []
        for curve, most in enumerate(self._likely_most):
            scale = self._weight[curve] * self._quadratic[curve] * len(self._fuel)
            spacing = max(2 * np.sqrt(cost_error / scale), most / 500)
            near = output[curve] + spacing * np.arange(-12, 13)
            points = np.concatenate([near[(near > 0) & (near < most)], most * np.arange(1, 9) / 9])
            found.append(self._fuel_tangents(np.full(len(points), curve), points))
        loaded = np.flatnonzero((np.hypot(p, q) > 0.9 * self._limit) & (q != 0))
        found += [
            self._cone_tangents(loaded, np.arctan2(q, p)[loaded] + turn) for turn in (-0.1, 0, 0.1)
        ]
        return found

    def _fuel_tangents(self, curves: Ints, points: Floats) -> Rows:
        """2 a p₀ p − fuel ≤ a p₀²."""
        quadratic = self._quadratic[curves]
        matrix = self._pairs(
            self._output[curves], 2 * quadratic * points, self._fuel[curves], -np.ones(len(curves))
        )
        return Rows(matrix, np.full(len(curves), -np.inf), quadratic * points**2)

    def _cone_tangents(self, cones: Ints, angles: Floats) -> Rows:
        """P cos φ + Q sin φ ≤ s_max (1 + k)."""
        matrix = self._pairs(self._p[cones], np.cos(angles), self._q[cones], np.sin(angles))
        return Rows(
            matrix - self._more_limit[cones], np.full(len(cones), -np.inf), self._limit[cones]
        )

    def _pairs(
        self, first: Ints, by_first: Floats, second: Ints, by_second: Floats
    ) -> sparse.csr_array:
        data, indices = np.c_[by_first, by_second].ravel(), np.c_[first, second].ravel()
        pointers = 2 * np.arange(len(first) + 1)
        return sparse.csr_array((data, indices, pointers), shape=(len(first), self._width))
