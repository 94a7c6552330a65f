"""A Pyomo model as matrices, for the loops that solve it thousands of times."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import highspy
import numpy as np
from pyomo.repn import generate_standard_repn
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from etn_batch import clock
from etn_batch.case.arrays import Floats, Ints
from etn_batch.case.kinds import FEEDER_KINDS
from etn_batch.case.plan import Plan
from etn_batch.planning.model.build import BUILDING, Model

# HiGHS drops a row with a coefficient this large and still reports "optimal".
LARGEST_COEFFICIENT = 1e15
# Far above a whole plan, at about 1,000. Dearer columns only upset the solver.
PROHIBITIVE_COST = 1e8
# Between these, a solver's fixed tolerances cannot move a bound by a share that matters.
SMALL, LARGE = 1e-6, 1e5


class SolveError(RuntimeError):
    """The scenario cannot be solved as it stands. The message says why."""


@dataclass(frozen=True)
class Rows:
    """lower ≤ matrix · x ≤ upper."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats

    @classmethod
    def at_least(cls, entries: Floats, columns: Ints, lower: Floats, width: int) -> "Rows":
        """`entries` has a row for each, and so may `columns`."""
        used = entries != 0
        pointers = np.append(0, used.sum(axis=1).cumsum())
        parts = entries[used], np.broadcast_to(columns, entries.shape)[used], pointers
        return cls(sparse.csr_array(parts, shape=(len(lower), width)), lower, lower + np.inf)

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, index: Any) -> "Rows":
        return Rows(self.matrix[index], self.lower[index], self.upper[index])

    def identities(self) -> list[tuple[float, float, bytes, bytes]]:
        columns, entries = self.matrix.indices.astype(np.int64), self.matrix.data
        spans = zip(self.lower, self.upper, pairwise(self.matrix.indptr), strict=True)
        return [
            (lo, up, columns[a:b].tobytes(), entries[a:b].tobytes()) for lo, up, (a, b) in spans
        ]

    def add_to(self, highs: highspy.Highs) -> None:
        matrix = self.matrix
        highs.addRows(
            len(self),
            self.lower,
            self.upper,
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )


def new_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolveError(f"this version of HiGHS refuses the option {name} = {value}")
    return highs


class Programme:
    """min cost · x + offset over `rows` and the bounds. `variables` names the columns."""

    @clock.doing(BUILDING)
    def __init__(self, model: Model) -> None:
        # Pyomo's compiler cannot be stopped, and takes about as long as the building did.
        clock.check(needed=clock.working_time() - model.started)
        self.model = model
        form = LinearStandardFormCompiler().write(
            model.pyomo, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        self.variables = form.columns
        self._column_of = {id(variable): index for index, variable in enumerate(form.columns)}
        self.cost = form.c.toarray()[0]
        self.offset = float(form.c_offset[0])
        sense, rhs = np.array([row.bound_type for row in form.rows]), np.asarray(form.rhs, float)
        matrix = sparse.csr_array(form.A)
        self.rows = Rows(
            matrix, np.where(sense <= 0, rhs, -np.inf), np.where(sense >= 0, rhs, np.inf)
        )
        bounds = np.array([variable.bounds for variable in form.columns], dtype=float)
        self.lower = np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0])
        self.upper = np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1])
        # Lowering a cost keeps every bound valid, and the check still prices plans in full.
        dearest = max(PROHIBITIVE_COST, -self.cost.min())
        self.cost = np.where(self.lower >= 0, np.minimum(self.cost, dearest), self.cost)
        if not (np.abs(np.concatenate([matrix.data, self.cost])) < LARGEST_COEFFICIENT).all():
            raise SolveError(
                "the case's numbers differ too much in size. Leave a cost or a limit blank "
                "in place of making it huge."
            )
        self._built = {
            kind: self.linear(
                built.get((period, asset), 0)
                for period in range(len(model.network.periods))
                for asset in range(len(model.network.offers[kind].assets))
            )
            for kind, built in model.investment.built.items()
        }

    @cached_property
    def is_well_scaled(self) -> bool:
        """Whether a solver's word can be taken on every bound."""
        sizes = np.abs(self.rows.matrix.data)
        sums = np.concatenate([self.rows.lower, self.rows.upper]) / 10
        limits = np.abs(np.concatenate([sums, self.lower, self.upper]))
        return bool(
            sizes[sizes > 0].min(initial=1) >= SMALL
            and sizes.max(initial=0) <= LARGE
            and limits[np.isfinite(limits)].max(initial=0) <= LARGE
            and np.abs(self.cost).max() <= LARGE * 10
        )

    @cached_property
    def digest(self) -> str:
        """Equal only if every number is, and in the same place."""
        rows, matrix = self.rows, self.rows.matrix
        parts = matrix.data, matrix.indices, matrix.indptr, rows.lower, rows.upper
        numbers = np.concatenate([*parts, self.cost, self.lower, self.upper])
        return hashlib.sha256(numbers.tobytes()).hexdigest()

    def columns(self, variables: Iterable[Any]) -> Ints:
        return np.array([self._column_of[id(each)] for each in variables], dtype=np.int64)

    def has(self, variable: Any) -> bool:
        """A variable that no row and no cost mentions has no column."""
        return id(variable) in self._column_of

    def linear(self, expressions: Iterable[Any]) -> tuple[sparse.csr_array, Floats]:
        """Linear expressions as a matrix and their constants."""
        data, indices, pointers, constants = [], [], [0], []
        for expression in expressions:
            form = generate_standard_repn(expression, quadratic=False)
            for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
                if self.has(variable):
                    indices.append(self._column_of[id(variable)])
                    data.append(float(coefficient))
            pointers.append(len(data))
            constants.append(form.constant)
        shape = len(constants), len(self.cost)
        matrix = sparse.csr_array((data, indices, pointers), shape=shape, dtype=float)
        return matrix, np.array(constants, dtype=float)

    def plan(self, values: Floats) -> Plan:
        periods = len(self.model.network.periods)
        counts = {
            kind: matrix @ values + constant if matrix.nnz else constant
            for kind, (matrix, constant) in self._built.items()
        }
        return Plan(
            {k: np.rint(v).astype(np.int64).reshape(periods, -1) for k, v in counts.items()}
        )

    def whole_feeder(self, values: Floats) -> bool:
        """Whether the numbers of the feeder's purchases are whole."""
        counts = self._built_on_feeder @ values
        return bool(np.abs(counts - np.rint(counts)).max(initial=0) < 0.01)

    @cached_property
    def _built_on_feeder(self) -> sparse.csr_array:
        return sparse.vstack([self._built[kind][0] for kind in FEEDER_KINDS], format="csr")

    def flows(self, values: Floats) -> Floats:
        """Snapshots × links."""
        return values[self.flow_columns]

    @cached_property
    def flow_columns(self) -> Ints:
        return np.array(
            [self.columns(block.flow.values()) for block in self.model.pyomo.snapshot.values()]
        )

    def load(self, highs: highspy.Highs, rows: Rows) -> None:
        highs.addVars(len(self.cost), self.lower, self.upper)
        highs.changeColsCost(len(self.cost), np.arange(len(self.cost)), self.cost)
        highs.changeObjectiveOffset(self.offset)
        rows.add_to(highs)
