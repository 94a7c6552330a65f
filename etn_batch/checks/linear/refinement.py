"""Make a solver's answer hold in every row and column, each relative to its own size.

HiGHS has one absolute tolerance, under which a small row can be plainly wrong. So the error that is
left is magnified and solved for in turn: the iterative refinement of Gleixner, Steffy and Wolter.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from etn_batch import clock
from etn_batch.case.arrays import Floats
from etn_batch.duality import NOISE, Constraints, without_noise

Status = highspy.HighsModelStatus
# A row may miss its limit by this share of its terms.
PRECISION = 1e-10
# Larger costs upset the solver. Where cutting them down matters, the refinement finds out.
LARGEST_COST = 1e7
MOST_STEPS = 25
# A step that mends a miss ignores limits so many times further off, where the solver would jump to
# them and lose its precision. The next step finds any that it has passed.
FAR = 1e6
UNDERFLOW = 1e-100


def exacting_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-8)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    highs.setOptionValue("small_matrix_value", 1e-12)
    return highs


def run(highs: Any) -> Any:
    """The status. A failure is tried again from scratch, without presolve."""
    if clock.run_highs(highs) not in (Status.kOptimal, Status.kModelEmpty):
        highs.setOptionValue("presolve", "off")
        if not (highs.getModelStatus() == Status.kInfeasible and highs.getDualRayExist()[1]):
            highs.clearSolver()
            clock.run_highs(highs)
    return highs.getModelStatus()


@dataclass
class Refinement:
    """An answer to min cost · x over `rows` and the bounds, and the steps that improve it."""

    rows: Constraints
    cost: Floats
    lower: Floats
    upper: Floats
    highs: highspy.Highs

    def refine(self, to_the_optimum: bool = True) -> Any:
        """The status, with `values` and `duals` set if optimal. `highs` took the last step."""
        solution, count = self.highs.getSolution(), len(self.cost)
        self.values = np.clip(without_noise(np.array(solution.col_value)), self.lower, self.upper)
        self.duals = without_noise(np.array(solution.row_dual))
        dearer = 1.0
        for step in range(MOST_STEPS):
            down, up = self._room()
            slopes = np.concatenate([self.rows.reduced_costs(self.cost, self.duals), self.duals])
            improves = np.where(slopes > 0, down < 0, up > 0) & (np.abs(slopes) > UNDERFLOW)
            if missed := max(down.max(initial=0), -up.min(initial=0)):
                larger, slopes = 1 / missed, np.where(improves, 0, slopes)
                down[down < -FAR * missed], up[up > FAR * missed] = -np.inf, np.inf
            elif to_the_optimum and improves.any():
                # The solver would take a tiny way to go for none.
                steepest = np.abs(slopes * improves).argmax()
                way = -down[steepest] if slopes[steepest] > 0 else up[steepest]
                larger, dearer = 1 / min(way, 1), 1 / abs(slopes[steepest])
            else:
                return Status.kOptimal
            if not step:
                self.highs = self._with_slack_columns()
            columns = np.arange(len(slopes))
            self.highs.changeColsBounds(len(columns), columns, larger * down, larger * up)
            costs = np.clip(dearer * slopes, -LARGEST_COST, LARGEST_COST)
            self.highs.changeColsCost(len(columns), columns, costs)
            if (status := run(self.highs)) != Status.kOptimal:
                return status
            solution = self.highs.getSolution()
            moved = np.array(solution.col_value)[:count] / larger
            self.values = np.clip(without_noise(self.values + moved, moved), self.lower, self.upper)
            moved = np.array(solution.row_dual) / dearer
            self.duals = without_noise(self.duals + moved, moved)
        return Status.kUnknown

    def _room(self) -> tuple[Floats, Floats]:
        """How far each column, then each row, may move down and up. 0 if it is at that limit."""
        size = np.abs(self.values)
        at = np.concatenate([self.values, self.rows.matrix @ self.values])
        terms = np.concatenate([size, self.rows.magnitudes @ size])
        down = np.concatenate([self.lower, self.rows.lower]) - at
        up = np.concatenate([self.upper, self.rows.upper]) - at
        return (
            np.where((-NOISE * terms <= down) & (down <= PRECISION * terms), 0, down),
            np.where((-PRECISION * terms <= up) & (up <= NOISE * terms), 0, up),
        )

    def _with_slack_columns(self) -> highspy.Highs:
        """The same programme and basis with a column for each row, so that rows can have costs."""
        count = len(self.duals)
        matrix = sparse.hstack([self.rows.matrix, -sparse.eye_array(count)], format="csr")
        highs, zeros = exacting_highs(), np.zeros(matrix.shape[1])
        highs.setOptionValue("presolve", "off")
        highs.addVars(len(zeros), zeros, zeros)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        highs.addRows(count, zeros[:count], zeros[:count], *entries)
        basis = self.highs.getBasis()
        basis.col_status = basis.col_status + basis.row_status
        basis.row_status = [highspy.HighsBasisStatus.kLower] * count
        highs.setBasis(basis)
        return highs
