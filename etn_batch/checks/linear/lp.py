"""The check's linear programmes: sparse blocks for HiGHS, whose every answer is verified."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from etn_batch.case.arrays import Flags, Floats, Ints
from etn_batch.checks.linear.refinement import LARGEST_COST, Refinement, Status, exacting_highs, run
from etn_batch.checks.linear.sensitivity import Sensitivity
from etn_batch.duality import Constraints

# A term is (coefficients, columns): a sparse matrix, or one coefficient per row and column.
Term = tuple[Any, Ints]
# A programme is infeasible only if it stays so when each limit gives way by this share.
GIVE = 1e-9
# A floor from the solver's own duals may miss the least cost by this share of its terms.
NEAR_ENOUGH = 2e-8
FAR_APART = "the case's numbers are too far apart in size"


class CheckError(RuntimeError):
    """The check itself could not be completed."""


class FarApart(CheckError):
    def __init__(self, purpose: str) -> None:
        super().__init__(f"{FAR_APART} to {purpose}")


class Lp:
    """`values` and `duals` raise a CheckError unless the last solve gave them.

    Unless it `verifies_optimum`, an answer only keeps every row, and `floor` gives the bound.
    """

    verifies_optimum = True

    def __init__(self) -> None:
        self._highs = exacting_highs()
        self._lower = self._upper = self._cost = np.zeros(0)
        self._entries = [np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0)]
        self._row_lower = self._row_upper = self._row_size = np.zeros(0)
        self._values: Floats | None = None
        self._duals: Floats | None = None
        self.objective = 0.0

    @property
    def values(self) -> Floats:
        return _if_solved(self._values)

    @property
    def duals(self) -> Floats:
        return _if_solved(self._duals)

    def columns(self, count: int, lower: Any = 0.0, upper: Any = np.inf, cost: Any = 0.0) -> Ints:
        first = len(self._cost)
        self._lower = np.append(self._lower, _spread(lower, count))
        self._upper = np.append(self._upper, _spread(upper, count))
        self._cost = np.append(self._cost, _spread(cost, count))
        return np.arange(first, first + count)

    def rows(self, terms: Sequence[Term], lower: Any = -np.inf, upper: Any = np.inf) -> Ints:
        (row, column, data, size), first = _scaled_entries(terms), len(self._row_size)
        self._entries = list(map(np.append, self._entries, (first + row, column, data)))
        self._row_lower = np.append(self._row_lower, lower / size)
        self._row_upper = np.append(self._row_upper, upper / size)
        self._row_size = np.append(self._row_size, size)
        return np.arange(first, first + len(size))

    def rewrite(self, rows: Ints, terms: Sequence[Term], lower: Any) -> None:
        """These terms take the rows' place, and must use each column that the rows have used."""
        row, column, data, self._row_size[rows] = _scaled_entries(terms)
        kept, added = ~np.isin(self._entries[0], rows), (rows[row], column, data)
        self._entries = [np.append(a[kept], b) for a, b in zip(self._entries, added, strict=True)]
        self.set_row_limits(rows, lower)
        loaded = rows[row] < self._highs.getNumRow()
        for entry in zip(*(each[loaded].tolist() for each in added), strict=True):
            self._highs.changeCoeff(*entry)

    def cost_row(self) -> Ints:
        """The present cost, as a row with no limits."""
        return self.rows([(sparse.coo_array(self._cost[None]), np.arange(len(self._cost)))])

    def set_cost(self, columns: Ints, cost: Any) -> None:
        self._cost[columns] = cost

    def scale_cost(self, columns: Ints, factor: float) -> None:
        self._cost[columns] *= factor

    def limit(self, columns: Ints, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        self._lower[columns] = np.maximum(self._lower[columns], lower)
        self._upper[columns] = np.minimum(self._upper[columns], upper)

    def set_row_limits(self, rows: Ints, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        self._row_lower[rows] = lower / self._row_size[rows]
        self._row_upper[rows] = upper / self._row_size[rows]

    def is_at_upper(self, rows: Ints) -> Flags:
        """In the last answer."""
        return self._constraints().matrix[rows] @ self.values >= self._row_upper[rows] - 1e-7

    def fix(self, columns: Ints) -> None:
        """Hold columns at their present values."""
        self._lower[columns] = self._upper[columns] = self.values[columns]

    def sensitivity(self, without: Ints | None = None) -> Sensitivity:
        """At the last answer. Rows left `without` keep their pull on it, as part of the cost."""
        rows, cost = self._constraints(), self._cost
        if without is not None:
            cost = cost - (self.duals[without] * self._row_size[without]) @ rows.matrix[without]
            lower, upper = rows.lower.copy(), rows.upper.copy()
            lower[without], upper[without] = -np.inf, np.inf
            rows = Constraints(rows.matrix, lower, upper)
        return Sensitivity(rows, self._row_size, cost, (self._lower, self._upper), self.values)

    def _constraints(self) -> Constraints:
        row, column, data = self._entries
        shape = len(self._row_size), len(self._cost)
        matrix = sparse.csr_array((data, (row, column)), shape=shape)
        return Constraints(matrix, self._row_lower, self._row_upper)

    def sketch(self) -> bool:
        """An unverified answer, good enough to place tangents. False if there is none."""
        self._values = self._duals = None
        self._load(self._constraints(), self._lower, self._upper)
        if (self._lower > self._upper).any() or run(self._highs) != Status.kOptimal:
            return False
        self._values = np.array(self._highs.getSolution().col_value)
        self.objective = float(self._cost @ self.values)
        return True

    def solve(self) -> bool:
        """False if proven infeasible. An unbounded programme leaves an objective of -inf."""
        with suppress(FarApart):
            if not (has_answer := self._solve()) or self.objective > -np.inf:
                return has_answer
        self._highs.clearSolver()  # many rounds of cuts can leave a poor basis
        return self._solve()

    def _solve(self) -> bool:
        self._values = self._duals = None
        exact = self._constraints()
        matrix = exact.matrix
        for give in (0, 2 * GIVE):
            lower, upper = _widened(self._lower, self._upper, give)
            if (lower > upper).any():
                continue
            rows = Constraints(matrix, *_widened(exact.lower, exact.upper, give)) if give else exact
            self._load(rows, lower, upper)
            answer = Refinement(rows, self._cost, lower, upper, self._highs)
            if (status := run(self._highs)) in (Status.kOptimal, Status.kModelEmpty):
                status = answer.refine(self.verifies_optimum)
            if status == Status.kOptimal:
                self._values, self._duals = answer.values, answer.duals / self._row_size
                self.objective = float(self._cost @ self.values)
                return True
            if status == Status.kUnbounded:
                self.objective = -np.inf
                return True
            if status == Status.kInfeasible and self._is_refuted(exact, answer.highs):
                return False
        if (lower > upper).any() or self._is_refuted_by_least_miss(exact):
            return False
        raise FarApart("check a plan")

    def floor(self) -> float:
        """The least cost: inf if there is no answer, and -inf if none can be verified."""
        if self.sketch():
            rows, duals = self._constraints(), np.array(self._highs.getSolution().row_dual)
            ends = rows.implied_bounds(self._lower, self._upper)
            proven = rows.least_cost(self._cost, *ends, duals).bound
            if proven >= self.objective - NEAR_ENOUGH * np.abs(self._cost * self.values).sum():
                return proven
        self.verifies_optimum = True
        with suppress(FarApart):
            return self.objective if self.solve() else np.inf
        return -np.inf

    def least_of_each(self, terms: Sequence[Term]) -> Floats:
        """For each row of these terms, a value that the duals prove it never falls below."""
        row, column, data, size = _scaled_entries(terms)
        rows, highs, columns = self._constraints(), self._highs, np.arange(len(self._cost))
        self._load(rows, self._lower, self._upper)
        least = np.full(len(size), -np.inf)
        for at in range(len(size)):
            cost = np.zeros(len(columns))
            np.add.at(cost, column[row == at], data[row == at])
            highs.changeColsCost(len(columns), columns, cost)
            if run(highs) == Status.kOptimal:
                duals = np.array(highs.getSolution().row_dual)
                least[at] = rows.least_cost(cost, self._lower, self._upper, duals).bound
        return least * size

    def _is_refuted(self, rows: Constraints, highs: Any) -> bool:
        empty = rows.magnitudes.sum(axis=1) == 0
        if ((rows.lower > 0) | (rows.upper < 0))[empty].any():
            return True
        return rows.refuted_by(highs.getDualRay()[2], self._lower, self._upper, GIVE)

    def _is_refuted_by_least_miss(self, rows: Constraints) -> bool:
        """Where HiGHS gives no usable ray, the duals of missing the rows by least are one."""
        count, highs = len(rows.lower), exacting_highs()
        misses = sparse.eye_array(count)
        matrix = sparse.hstack([rows.matrix, misses, -misses], format="csr")
        highs.addVars(len(self._lower), self._lower, self._upper)
        ones = np.ones(2 * count)
        highs.addCols(len(ones), ones, 0 * ones, np.inf * ones, 0, [], [], [])
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        highs.addRows(count, rows.lower, rows.upper, *entries)
        ray = np.array(highs.getSolution().row_dual) if run(highs) == Status.kOptimal else None
        return ray is not None and rows.refuted_by(ray, self._lower, self._upper, GIVE)

    def _load(self, rows: Constraints, lower: Floats, upper: Floats) -> None:
        """Add what is new, and keep HiGHS's basis."""
        highs, known = self._highs, self._highs.getNumCol()
        highs.addVars(len(lower) - known, lower[known:], upper[known:])
        columns, first = np.arange(len(lower)), highs.getNumRow()
        highs.changeColsBounds(len(columns), columns, lower, upper)
        highs.changeColsCost(
            len(columns), columns, np.clip(self._cost, -LARGEST_COST, LARGEST_COST)
        )
        matrix, count = rows.matrix, len(rows.lower)
        start = matrix.indptr[first]
        entries = matrix.indptr[first:-1] - start, matrix.indices[start:], matrix.data[start:]
        limits = rows.lower[first:], rows.upper[first:]
        highs.addRows(count - first, *limits, matrix.nnz - start, *entries)
        highs.changeRowsBounds(count, np.arange(count), rows.lower, rows.upper)  # type: ignore[attr-defined]
        if highs.getNumRow() < count:
            raise FarApart("check a plan")


def gather(groups: Ints, count: int, weights: Any = 1.0) -> sparse.csr_array:
    """The matrix that adds each item, times its weight, to the row of its group (-1: none)."""
    items = np.flatnonzero(groups >= 0)
    data = _spread(weights, len(groups))[items]
    return sparse.csr_array((data, (groups[items], items)), shape=(count, len(groups)))


def _scaled_entries(terms: Sequence[Term]) -> tuple[Ints, Ints, Floats, Floats]:
    """Each entry's row, column and share of its row's size; and those sizes."""
    blocks = []
    for coefficients, used in terms:
        if sparse.issparse(coefficients):
            block = coefficients.tocoo()
            count = block.shape[0]
            blocks.append((block.row, used[block.col], block.data))
        else:
            count = len(used)
            blocks.append((np.arange(count), used, _spread(coefficients, count)))
    row, column, data = map(np.concatenate, zip(*blocks, strict=True))
    size = np.zeros(count)
    np.maximum.at(size, row, np.abs(data))
    size[size == 0] = 1
    return row, column, data / size[row], size


def _if_solved(numbers: Floats | None) -> Floats:
    if numbers is None:
        raise CheckError(f"one of the check's programmes has no answer, perhaps since {FAR_APART}")
    return numbers


def _widened(lower: Floats, upper: Floats, share: float) -> tuple[Floats, Floats]:
    return lower * (1 - share * np.sign(lower)), upper * (1 + share * np.sign(upper))


def _spread(value: Any, count: int) -> Floats:
    return np.full(count, value, dtype=float)
