"""What a worker is asked to do, and what it says while it works. Both travel between processes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from queue import SimpleQueue

from etn_batch.case.plan import Purchases
from etn_batch.case.schema import Case
from etn_batch.planning.open_nodes import (
    DonePart,
    Mail,
    News,
    OpenNodes,
    Pseudocosts,
    ReturnedNodes,
    SharedNodes,
    SharedParts,
)
from etn_batch.planning.settings import SolverSettings
from etn_batch.sweep.config.file import Analysis
from etn_batch.sweep.store.answers import Alternatives, OfPlan
from etn_batch.sweep.store.result import Result, Trials

OVERTIME, OVERTIME_SHARE, ANSWER_SECONDS = 2.5, 0.04, 1.5


@dataclass(frozen=True)
class Solve:
    """Find the cheapest plan. `known_bound` and `nodes` must be of this very scenario.

    `used` is the part of its time limit that went on reading the case, or is kept for reports.
    """

    case: Case
    solver: SolverSettings
    analysis: Analysis
    starts: tuple[Purchases, ...] = ()
    known_bound: float | None = None
    nodes: OpenNodes | None = None
    pseudocosts: Pseudocosts = field(default_factory=Pseudocosts)
    used: float = 0


@dataclass(frozen=True)
class Help:
    """Take another worker's nodes, or one part of its check. Each `proof` is of one scenario."""

    case: Case
    solver: SolverSettings
    analysis: Analysis
    proof: str
    loan: SharedNodes | SharedParts


@dataclass(frozen=True)
class Evaluate:
    """Price one given plan."""

    case: Case
    solver: SolverSettings
    analysis: Analysis
    plan: Purchases


@dataclass(frozen=True)
class TryPlans:
    """Give the cost alone of each plan."""

    case: Case
    solver: SolverSettings
    analysis: Analysis
    plans: tuple[Purchases, ...]


@dataclass(frozen=True)
class FindAlternatives:
    """Settle each purchase of the plan that `known` leaves open."""

    case: Case
    solver: SolverSettings
    analysis: Analysis
    plan: Purchases
    known: Alternatives


@dataclass(frozen=True)
class Analyse:
    """Go on with what is `known` of the plan: its prices, outages, reasons and the like."""

    case: Case
    solver: SolverSettings
    analysis: Analysis
    plan: Purchases
    known: OfPlan


@dataclass(frozen=True)
class CheckPhases:
    """Run the result in the three-phase model. The scenario multiplies all loads by `growth`."""

    case: Case
    solver: SolverSettings
    analysis: Analysis
    result: Result
    growth: float


@dataclass(frozen=True)
class Bound:
    value: float | None


@dataclass(frozen=True)
class Compiling:
    """Loops are compiled, or have just been. The answer may take this long, whatever the limit."""

    most_seconds: float


@dataclass(frozen=True)
class Working:
    """What the worker is at, in words that follow "while"."""

    activity: str


Task = Solve | Help | Evaluate | TryPlans | FindAlternatives | Analyse | CheckPhases
# Any task that fails answers with an `error` result.
Answer = Result | ReturnedNodes | DonePart | Trials | Alternatives | OfPlan
# Text is a line for the solver log, and a result is a better checked plan.
Message = str | Bound | Result | Alternatives | OfPlan | News | Compiling | Working
Listener = Callable[[Message], None]
# What is sent to a task while it runs.
Mailbox = SimpleQueue[Mail]


class WorkerLost(Exception):
    """The worker died, or was ended. The message says how."""


class Overran(WorkerLost):
    """It was ended for passing its time limit, in a step that could not be stopped."""


class Stopped(BaseException):
    """The run is being stopped. Like KeyboardInterrupt, it passes through `except Exception`."""


def patience(task: Task) -> float:
    """Seconds after which a worker is ended."""
    return most_seconds(task) + ANSWER_SECONDS


def most_seconds(task: Task) -> float:
    """Its limit, and a little more to finish the step that it is in and to test its plan."""
    limit, used = task.solver.time_limit, task.used if isinstance(task, Solve) else 0
    return limit - used + max(OVERTIME, OVERTIME_SHARE * limit)
