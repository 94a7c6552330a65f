"""A programme without its whole numbers, kept small and warm in HiGHS."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from etn_batch import clock
from etn_batch.case.arrays import Flags, Floats, Ints
from etn_batch.checks.linear.lp import FAR_APART
from etn_batch.planning.linear.programme import Programme, Rows, SolveError, new_highs
from etn_batch.planning.linear.tangents import Curves

Status = highspy.HighsModelStatus
SETTLED = (Status.kOptimal, Status.kInfeasible, Status.kObjectiveBound)
# HiGHS moves a row or a column that is not basic to the limit that it has.
STATUS = np.array([highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kLower], object)

# With more columns, the first solve is quicker by interior point, with every row in.
LARGE = 8000
# Rows and tangents that the solver cannot tell from noise would be added for ever.
MOST_ROUNDS = 200
# HiGHS can stall for good on a warm start. It starts afresh past either of these: so many seconds,
# and so many times its longest solve.
STALLS = (0.5, 30), (3, 4)
# The labels of rows that stay, of the feeder's tangents, and of others that can be made again.
KEPT, TANGENT, SPARE = -1, -2, -3
# Up to this many of those tangents, keeping them is quicker than finding them again.
FEW_TANGENTS = 400


class Unsettled(SolveError):
    """HiGHS could neither solve the programme nor show it infeasible."""


class Basis(NamedTuple):
    """A bit for each column and then each row, since reading HiGHS's own form is slow."""

    nonbasic: bytes
    in_highs: Any = None
    rows: int = -1


class Relaxation:
    """Inequalities and tangents enter only once an answer breaks them: most never do."""

    def __init__(self, programme: Programme, **options: Any) -> None:
        self.programme = programme
        self._curves = Curves(programme)
        rows = programme.rows
        large = len(programme.cost) > LARGE
        self._waiting = (rows.lower != rows.upper) & (not large)
        # Steepest-edge weights take longer to set up than a re-solve takes.
        first = {"solver": "ipm"} if large else {"presolve": "off"}
        self._highs: Any = new_highs(simplex_dual_edge_weight_strategy=1, **first, **options)
        programme.load(self._highs, rows[~self._waiting])
        self._floor = np.where(self._waiting, rows.lower - 2e-7, -np.inf)
        self._ceiling = np.where(self._waiting, rows.upper + 2e-7, np.inf)
        self._cutoff = self._deadline = np.inf
        self._longest = 0.0
        self._solution: Any = None
        self.values = np.zeros(len(programme.cost))
        self.solves = 0
        self._first_rows = self._highs.getNumRow()
        self._labels = [KEPT] * self._first_rows

    def allow(self, seconds: float) -> None:
        self._deadline = self._highs.getRunTime() + max(seconds, 0)

    def _run(self, patience: float = np.inf) -> Any:
        """HiGHS's own clock counts only the time inside it."""
        started = self._highs.getRunTime()
        status = clock.run_highs(self._highs, min(self._deadline - started, patience))
        self._longest = max(self._longest, self._highs.getRunTime() - started)
        return status

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    @property
    def basis_length(self) -> int:
        return len(self.values) + len(self._labels)

    @property
    def first_later_bit(self) -> int:
        """Where the `later_rows` begin in a basis."""
        return len(self.values) + int(self._first_rows)

    def basis(self) -> Basis:
        basic = self._highs.getBasicVariables()[1]
        nonbasic = np.ones(self.basis_length, dtype=bool)
        nonbasic[np.where(basic < 0, len(self.values) - 1 - basic, basic)] = False
        return Basis(np.packbits(nonbasic).tobytes(), self._highs.getBasis(), len(basic))

    def restore(self, saved: Basis) -> None:
        """Rows that came later are slack in it."""
        basis, columns = saved.in_highs, len(self.values)
        if len(self._labels) != saved.rows:
            bits = np.unpackbits(np.frombuffer(saved.nonbasic, np.uint8), count=self.basis_length)
            if basis is None:
                basis = highspy.HighsBasis()
                basis.valid, basis.alien = True, False
                basis.col_status = STATUS[bits[:columns]].tolist()
            basis.row_status = STATUS[bits[columns:]].tolist()
        self._highs.setBasis(basis)

    def later_rows(self) -> tuple[Rows, Ints]:
        """All that it did not start with, and their labels."""
        wanted = np.arange(self._first_rows, len(self._labels))
        count, labels = len(wanted), np.array(self._labels)[wanted]
        _, _, lower, upper, size = self._highs.getRows(count, wanted)
        _, starts, columns, entries = self._highs.getRowsEntries(count, wanted)
        # highspy pads an empty array.
        parts = entries[:size], columns[:size], np.append(starts[:count], size)
        matrix = sparse.csr_array(parts, shape=(count, len(self.values))).sorted_indices()
        return Rows(matrix, lower[:count], upper[:count]), labels

    def merge(self, rows: Rows, labels: Ints) -> Ints:
        """Adds those of another's `later_rows` that it lacks. Returns where each is in its own."""
        own, keys = self.later_rows()[0].identities(), rows.identities()
        place = {key: at for at, key in enumerate(own)}
        new = {key: at for at, key in enumerate(keys) if key not in place}
        if wanted := list(new.values()):
            self.add(rows[wanted], labels[wanted].tolist())
        place |= {key: at for at, key in enumerate(new, len(own))}
        return np.array([place[key] for key in keys], dtype=np.int64)

    def reduced_costs(self) -> Floats:
        return np.fromiter(self._solution.col_dual, float, len(self.values))

    def estimate(self, cutoff: float) -> float:
        """A lower bound from the rows already in, without looking at the answer."""
        if cutoff != self._cutoff:
            self._highs.setOptionValue("objective_bound", cutoff)
            self._cutoff = cutoff
        self.solves += 1
        longest = self._longest
        patience = min(seconds + factor * longest for seconds, factor in STALLS)
        status = self._run(patience if self.solves > 1 else np.inf)
        if self.solves == 1:
            self._highs.setOptionValue("solver", "simplex")
        if status not in SETTLED:
            self._longest = longest
            status = self._recover(status)
        if status == Status.kOptimal:
            return float(self._highs.getObjectiveValue())
        return np.inf if status == Status.kInfeasible else cutoff

    def solve(self, cutoff: float, cost_error: float) -> float:
        """The optimum, with `values` set; or a bound of at least `cutoff`; inf if infeasible."""
        for _ in range(MOST_ROUNDS):
            if (bound := self.estimate(cutoff)) >= cutoff:
                break
            self._solution = self._highs.getSolution()
            self.values = np.fromiter(self._solution.col_value, float, len(self.values))
            activity = self.programme.rows.matrix @ self.values
            broken = (activity < self._floor) | (activity > self._ceiling)
            if broken.any():
                self._admit(broken)
            elif tangents := self._curves.violated(self.values, cost_error):
                self.add(tangents, [TANGENT] * len(tangents))
            else:
                break
        return bound

    def add(self, rows: Rows, labels: Iterable[int] | None = None) -> None:
        rows.add_to(self._highs)
        if self._highs.getNumRow() > len(self._labels):
            self._labels += [SPARE] * len(rows) if labels is None else labels

    def keep_all_cuts(self) -> None:
        self._labels = [KEPT if label == SPARE else label for label in self._labels]

    def lift(self, label: int) -> list[int]:
        """Stop holding to the rows with this label. Returns where they are."""
        found = []
        while label in self._labels:
            found.append(row := self._labels.index(label))
            self._labels[row] = SPARE
            self._highs.changeRowBounds(row, -np.inf, np.inf)
        return found

    @property
    def added_rows(self) -> int:
        return len(self._labels) - self._labels.count(KEPT)

    @property
    def cuts(self) -> int:
        return self._labels.count(SPARE)

    def forget_slack_rows(self) -> Flags:
        """Remove the added rows that the last answer does not rest on. Returns which are left."""
        labels, basis = np.array(self._labels), self._highs.getBasis()
        slack = np.array([each == highspy.HighsBasisStatus.kBasic for each in basis.row_status])
        tangents = (labels == TANGENT) & (self._labels.count(TANGENT) < FEW_TANGENTS)
        left = (labels == KEPT) | tangents | (~slack if basis.valid else True)
        self._highs.deleteRows((~left).sum(), np.flatnonzero(~left))
        self._labels = labels[left].tolist()
        return np.asarray(left)

    def labelled_duals(self) -> tuple[Ints, Floats]:
        duals = np.array(self._solution.row_dual)
        return np.array(self._labels[: len(duals)]), duals

    def _admit(self, wanted: Any) -> None:
        self.add(self.programme.rows[np.flatnonzero(wanted)], [KEPT] * wanted.sum())
        self._waiting &= ~wanted
        self._floor[wanted], self._ceiling[wanted] = -np.inf, np.inf

    def _recover(self, status: Any) -> Any:
        """Start afresh with every row, then by the interior-point method."""
        for solver in ("simplex", "ipm"):
            if self._highs.getRunTime() >= self._deadline:
                raise clock.OutOfTime
            if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
                self._admit(self._waiting.copy())
            self._highs.clearSolver()
            self._highs.setOptionValue("solver", solver)
            status = self._run()
            self._highs.setOptionValue("solver", "simplex")
            if status in SETTLED:
                return status
        if status == Status.kTimeLimit:
            raise clock.OutOfTime
        if status == Status.kUnbounded and self.programme.is_well_scaled:
            raise SolveError(
                "the cost has no lower limit: by exports or at a negative price, every new unit"
                " earns more than it costs. Give max_new_units, or limits on the lines."
            )
        raise Unsettled(f"HiGHS ended with {self._highs.modelStatusToString(status)}: {FAR_APART}")
