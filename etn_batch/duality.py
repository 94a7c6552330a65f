"""What a solver's duals prove about a linear programme, worked out by plain arithmetic."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
# A sum this much smaller than its terms is rounding error.
NOISE = 1e-12


@dataclass(frozen=True)
class Proof:
    """`bound` is a sum of terms whose sizes add up to `size`. It is -inf if nothing is proven."""

    bound: float
    size: float
    reduced_costs: Floats


@dataclass(frozen=True)
class Constraints:
    """lower ≤ matrix · x ≤ upper."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @cached_property
    def magnitudes(self) -> sparse.csr_array:
        return abs(self.matrix)

    def reduced_costs(self, cost: Floats, duals: Floats) -> Floats:
        """Exactly 0 where the terms cancel to within rounding."""
        reduced = cost - duals @ self.matrix
        terms = np.abs(cost) + np.abs(duals) @ self.magnitudes
        return np.where(np.abs(reduced) > NOISE * terms, reduced, 0)

    def least_cost(self, cost: Floats, lower: Floats, upper: Floats, duals: Floats) -> Proof:
        """A bound on cost · x for lower ≤ x ≤ upper. It holds whatever the duals are."""
        best = Proof(-np.inf, 0, cost)
        for weights in (without_noise(duals), duals):
            sides = np.where(weights > 0, self.lower, self.upper)
            weights = np.where(np.isfinite(sides), weights, 0)
            reduced = self.reduced_costs(cost, weights)
            factors = np.concatenate([weights, reduced])
            limits = np.concatenate([sides, np.where(reduced > 0, lower, upper)])
            terms = factors * np.where(factors != 0, limits, 0)
            size = float(np.abs(terms).sum())
            if np.isfinite(size) and (bound := terms.sum() - 1e-15 * size) > best.bound:
                best = Proof(float(bound), size, reduced)
        return best

    def implied_bounds(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """Finite bounds, where the rows imply them, for columns that have none."""
        both = sparse.vstack([self.matrix, -self.matrix], format="coo")
        both.eliminate_zeros()
        row, column, by = both.row, both.col, both.data
        most, lower, upper = np.append(self.upper, -self.lower)[row], lower.copy(), upper.copy()
        while True:
            least = by * np.where(by > 0, lower[column], upper[column])
            endless = np.isinf(least)
            least[endless] = 0
            others = np.bincount(row, least)[row] - least
            room = most - others + 1e-9 * (np.bincount(row, np.abs(least))[row] + np.abs(most))
            known = np.isfinite(room) & (np.bincount(row, endless)[row] == endless)
            new = known & np.isinf(np.where(by > 0, upper[column], lower[column]))
            if not new.any():
                return lower, upper
            np.minimum.at(upper, column[new & (by > 0)], (room / by)[new & (by > 0)])
            np.maximum.at(lower, column[new & (by < 0)], (room / by)[new & (by < 0)])

    def refuted_by(self, ray: Floats, lower: Floats, upper: Floats, margin: float) -> bool:
        """Whether no x fits, even if each limit gives way by the share `margin` (Farkas)."""
        proof = self.least_cost(np.zeros(len(lower)), lower, upper, ray)
        return proof.bound > margin * proof.size


def without_noise(values: Floats, moved: Floats | None = None) -> Floats:
    """Zero the values that are rounding error beside the largest of the step that `moved` them."""
    moved = values if moved is None else moved
    noise = 1e-14 * np.abs(moved).max(initial=0)
    return np.where((moved != 0) & (np.abs(values) <= noise), 0, values)
