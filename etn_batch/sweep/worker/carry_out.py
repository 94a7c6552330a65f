"""Carry out one task. This is all that a worker does."""

import logging
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import isfinite

from etn_batch import clock
from etn_batch.amounts import COST, UnitNames
from etn_batch.case.kinds import UPGRADE_KIND
from etn_batch.case.models import DEFAULT_FEEDER, EXACT_FEEDER
from etn_batch.case.network import build_network
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker, Evaluation
from etn_batch.checks.explain import (
    beyond_any_plan,
    explain_infeasible,
    explain_insecure,
    explain_plan,
    explain_undecided,
)
from etn_batch.checks.feeder.dispatch import Undecided
from etn_batch.checks.linear.lp import CheckError
from etn_batch.checks.traffic.beckmann import load_assignment
from etn_batch.clock import working_time
from etn_batch.planning.linear.programme import SolveError
from etn_batch.planning.obstacles import Cause
from etn_batch.planning.open_nodes import Exchange, Progress
from etn_batch.planning.rule_causes import Causes, rule_causes
from etn_batch.planning.search.annealing import FIRST_PLAN
from etn_batch.planning.sequential import plan_in_sequence
from etn_batch.planning.settings import SolverSettings
from etn_batch.planning.solve import optimise, solved
from etn_batch.planning.state.solve_state import SolveState
from etn_batch.planning.state.targets import WithinGap
from etn_batch.planning.state.timer import Timer
from etn_batch.sweep.as_built.opendss.check import check_phases
from etn_batch.sweep.store.result import MORE_TIME, Result, Sequential, asked_of
from etn_batch.sweep.worker.analyses import analyse, find_alternatives, try_plans
from etn_batch.sweep.worker.baseline import find_baseline
from etn_batch.sweep.worker.plan_result import plan_result, with_trust
from etn_batch.sweep.worker.reasons import find_reasons
from etn_batch.sweep.worker.service import with_service
from etn_batch.sweep.worker.sharing import ByMessages, help_with
from etn_batch.sweep.worker.task import (
    ANSWER_SECONDS,
    Analyse,
    Answer,
    Bound,
    CheckPhases,
    Compiling,
    Evaluate,
    FindAlternatives,
    Help,
    Listener,
    Mailbox,
    Solve,
    Task,
    TryPlans,
    most_seconds,
)

log = logging.getLogger(__name__)
# The share of the time limit that is kept for the AC flow, Beckmann's equilibrium and the ties.
TRUST_SHARE = 0.03
# Of what is then left, the baseline and the reasons get this share of the limit, or these seconds.
REASON_SHARE, REASON_SECONDS = 0.5, 0.5
# The share that `enforce_ac` keeps for the linear plan that it compares with.
LINEAR_SHARE = 0.25
BOUND_INTERVAL, LOG_INTERVAL = 0.5, 5.0
FAR_APART_REMEDY = "Leave a cost or limit blank in place of a huge one, and write 0 for a tiny one."
NO_BOUND = "There is no bound: the proof ended without one. Its solver log has the details."
NO_CAUSE = f"The time ran out before the cause was found. {MORE_TIME}"


def carry_out(task: Task, tell: Listener, mailbox: Mailbox | None = None) -> Answer:
    """A failure comes back as an `error` result. Running out of memory is left to the caller.

    With no mailbox, a proof is neither shared nor told of.
    """
    started = working_time()
    deadline = started + most_seconds(task)
    with _logging_to(tell, started, deadline), clock.within(deadline - started):
        try:
            if isinstance(task, Help):
                return help_with(task, lambda: _checker(task), mailbox or Mailbox())
            if isinstance(task, TryPlans):
                return try_plans(_checker(task), task)
            if isinstance(task, FindAlternatives):
                return find_alternatives(_checker(task), task, tell)
            if isinstance(task, Analyse):
                return analyse(_checker(task), task, tell)
            if isinstance(task, CheckPhases):
                return check_phases(task.case, task.result, task.growth)
            if isinstance(task, Evaluate):
                result = _evaluate(task, started)
            else:
                result = _solve(task, tell, mailbox, started - task.used)
        except clock.OutOfTime as error:
            result = Result(status="no_solution").cut_off(error.activity)
        except MemoryError:
            raise
        except Exception as error:
            log.info("%s", traceback.format_exc())
            foreseen = isinstance(error, SolveError | CheckError)
            reason = (
                str(error)
                if foreseen
                else f"{type(error).__name__}: {error}. Its solver log has the details."
            )
            result = Result(status="error", notes=(f"Failed: {reason}",), failed=True)
    update = {"seconds": working_time() - started, "unit_labels": UnitNames.of(task.case).labels}
    return result.model_copy(update=update | asked_of(task.solver))


def _checker(task: Task) -> Checker:
    network = build_network(task.case)
    return Checker(network.with_feeder_model(EXACT_FEEDER) if task.analysis.enforce_ac else network)


def _linear_checker(task: Task) -> Checker:
    """What `enforce_ac` compares with."""
    network = build_network(task.case)
    is_exact = network.feeder.model.is_exact
    return Checker(network.with_feeder_model(DEFAULT_FEEDER) if is_exact else network)


def _evaluate(task: Evaluate, started: float) -> Result:
    checker = _checker(task)
    plan = Plan.of(checker.network, task.plan)
    load_assignment(checker.network)
    try:
        evaluation = checker.evaluate_within(plan, task.solver.gap)
    except Undecided as error:
        note = f"Not decided: {error}, but it is not proven that there is none. The nearest:"
        return Result(status="no_solution", notes=(note, *_why(explain_plan, checker, plan).notes))
    if not evaluation:
        return _infeasible(_why(explain_plan, checker, plan))
    result = plan_result(checker.network, evaluation, None)
    update: dict[str, object] = {}
    notes = []
    if evaluation.dispatch_gap > task.solver.gap * abs(evaluation.total_cost):
        less = checker.network.unit_names.say(evaluation.dispatch_gap, COST, 6)
        by = f" up to {less}" * isfinite(evaluation.dispatch_gap)
        notes.append(f"This dispatch runs, but another might cost{by} less.")
    try:
        if task.analysis.enforce_ac and (linear := _linear_checker(task).evaluate(plan)):
            update["ac_extra_cost"] = evaluation.total_cost - linear.total_cost
    except clock.OutOfTime:
        notes.append(f"There is no ac_extra_cost: the time ran out. {MORE_TIME}")
        update["out_of_time"] = True
    update["notes"] = tuple(notes)
    result = result.model_copy(update=update)
    result = with_service(result, task.case, checker.network, evaluation)
    result = with_trust(result, checker, evaluation, task.solver.time_limit / 10)
    return _explained(result, task, checker, evaluation, started)


def _explained(
    result: Result, task: Task, checker: Checker, evaluation: Evaluation, started: float
) -> Result:
    """With its baseline and its reasons. A later run fills in what there is no time for."""
    limit = task.solver.time_limit
    seconds = min(REASON_SHARE * limit, started + limit - working_time())
    with clock.within(max(seconds, REASON_SECONDS)):
        baseline = find_baseline(task.case, checker)
        reasons = find_reasons(checker, evaluation)
    return result.model_copy(update={"baseline": baseline, "reasons": reasons})


def _solve(task: Solve, tell: Listener, mailbox: Mailbox | None, started: float) -> Result:
    settings, analysis = task.solver, task.analysis

    def seconds_left() -> float:
        return max(started + (1 - TRUST_SHARE) * settings.time_limit - working_time(), 0)

    checker, exchange = _checker(task), Exchange()
    if mailbox:
        checker.errands = exchange = ByMessages(task, checker, tell, mailbox)
    network, share = checker.network, 1 / (1 + analysis.sequential)
    seconds = seconds_left() * share * (1 - LINEAR_SHARE * analysis.enforce_ac)
    state = SolveState(
        checker, WithinGap(*settings.gaps), Timer(seconds), _Reporter(tell), task.known_bound
    )
    log.info("%s", settings)
    load_assignment(network)
    if task.known_bound is not None:
        log.info("starting from the bound %.10g", task.known_bound)
    starts = [Plan.of(network, start) for start in task.starts]
    notes, failed = _optimise(state, settings, starts, exchange)
    timed_out = state.timer.is_up and not state.proven
    if not state.incumbent:
        if state.proven:
            return _infeasible(_why_no_plan(checker, settings, seconds_left()))
        if state.obstacle and state.obstacle.cause is Cause.RELAXATION_GAP:
            notes += _why(explain_undecided, checker).notes
        notes = notes or ["The search ended with no plan that passes the check."] * (not timed_out)
        result = Result(status="no_solution", lower_bound=state.lower_bound, notes=tuple(notes))
        return result.cut_off(state.timer.stopped_while or FIRST_PLAN) if timed_out else result

    extra: dict[str, object] = {"failed": failed}
    linear = state
    if analysis.enforce_ac:
        log.info("solving the linear model, to compare")
        seconds = seconds_left() * share
        linear = SolveState(_linear_checker(task), WithinGap(*settings.gaps), Timer(seconds))
        with suppress(SolveError, CheckError):
            optimise(linear, settings, [state.incumbent.plan])
    if analysis.sequential:
        apart, proven = plan_in_sequence(linear.checker.network, settings, seconds_left())
        extra["sequential"] = Sequential(
            total_cost=apart.total_cost if apart else None, proven=proven
        )
        if apart:
            with suppress(clock.OutOfTime):
                linear.consider(apart.plan)
    best = state.incumbent
    if analysis.enforce_ac:
        if not linear.incumbent:
            notes.append("There is no ac_extra_cost: no plan was found in the linear model.")
        else:
            extra["ac_extra_cost"] = best.total_cost - linear.incumbent.total_cost
            if not linear.proven:
                notes.append("ac_extra_cost may be too low: the linear model's plan is not proven.")
    bound = state.lower_bound and min(state.lower_bound, best.total_cost)
    result = plan_result(network, best, bound).model_copy(update={"notes": tuple(notes), **extra})
    if timed_out and not result.has_bound:
        result = result.cut_off(state.timer.stopped_while or "looking for plans")
    elif not (result.has_bound or notes or state.proven):
        result = result.model_copy(update={"notes": (NO_BOUND,)})
    result = with_service(result, task.case, network, best)
    seconds = max(TRUST_SHARE * settings.time_limit, 1)
    result = with_trust(result, checker, best, seconds)
    return _explained(result, task, checker, best, started).judged(settings)


@clock.doing("finding out why there is no plan")
def _why(explain: Callable[..., list[str]], *given: Checker | Plan) -> Causes:
    with suppress(clock.OutOfTime):
        return Causes(explain(*given))
    return Causes([NO_CAUSE], out_of_time=True)


def _why_no_plan(checker: Checker, settings: SolverSettings, seconds: float) -> Causes:
    causes, running = Causes([]), None
    if checker.network.has_rules or checker.network.n_minus_1:
        physical = _why(beyond_any_plan, checker)
        if physical.notes and not (running := _with_weaker_lines(checker, settings, seconds / 2)):
            return physical
    if checker.network.has_rules:
        log.info("looking for the rule that is in the way")
        try:
            causes = rule_causes(checker.network, settings.seed, seconds)
        except (SolveError, CheckError) as error:
            causes = Causes([f"It is not known whether the planner's rules are the cause: {error}"])
    if not causes.notes and running:
        causes = _why(explain_insecure, checker, running)
    return causes if causes.notes else _why(explain_infeasible, checker)


def _with_weaker_lines(checker: Checker, settings: SolverSettings, seconds: float) -> Plan | None:
    """Budgets and outages aside. The strongest may raise a voltage, or overload a loop."""
    network = checker.network
    if network.circuits.most.any() or network.offers[UPGRADE_KIND].most.any():
        with suppress(clock.OutOfTime, SolveError, CheckError):
            free = replace(network, n_minus_1=False, budgets=())
            found = solved(free, SolverSettings(seed=settings.seed, gap=0.5), seconds).incumbent
            return found.plan if found else None
    return None


def _infeasible(causes: Causes) -> Result:
    notes, unsettled = tuple(causes.notes), causes.out_of_time
    return Result(status="infeasible", notes=notes, cause_unsettled=unsettled)


def _optimise(
    state: SolveState, settings: SolverSettings, starts: list[Plan], exchange: Exchange
) -> tuple[list[str], bool]:
    """Returns notes on what keeps the result from being proven, and whether a solver failed."""
    notes = []
    try:
        optimise(state, settings, starts, exchange)
    except (SolveError, CheckError) as error:
        if not state.incumbent:
            raise
        notes.append(f"The proof was given up: {error}")
    failed = bool(notes)
    if state.proven or not state.timer.is_up:  # more time would change nothing
        exchange.send(Progress(None))
    if state.timer.stopped_while:
        log.info("the time ran out while %s", state.timer.stopped_while)
    log.info("finished with the bound %s", state.lower_bound)
    if state.obstacle and not state.proven and not notes:
        remedy = f" {FAR_APART_REMEDY}" * (state.obstacle.cause is Cause.BAD_SCALING)
        notes.append(f"Not proven: {state.obstacle.words}.{remedy}")
    if state.bound.guess and not state.proven:
        say = state.checker.network.unit_names.say
        within = (
            f"no plan costs less than {say(state.bound.guess.bound, COST, 6)}"
            if state.bound.guess.bound < float("inf")
            else "there is no plan"
        )
        notes.append(
            f"Delays were limited to {say(state.bound.guess.delay, 'time', 6)}, which is a guess."
            f" Within it, {within}."
        )
    return notes, failed


class _Reporter:
    """Sends each better plan at once, so that a stopped run keeps it, and bounds now and then."""

    def __init__(self, tell: Listener) -> None:
        self._tell = tell
        self._plan: object = None
        self._told = self._logged = working_time()

    def __call__(self, state: SolveState) -> None:
        now = working_time()
        if state.incumbent and state.incumbent is not self._plan:
            self._plan = state.incumbent
            log.info("checked a plan that costs %.10g", state.incumbent.total_cost)
            self._tell(plan_result(state.checker.network, state.incumbent, state.lower_bound))
        elif now - self._told > BOUND_INTERVAL:
            self._told = now
            self._tell(Bound(state.lower_bound))
        if now - self._logged > LOG_INTERVAL:
            self._logged = now
            log.info("bound %s", state.lower_bound)


@contextmanager
def _logging_to(tell: Listener, started: float, deadline: float) -> Iterator[None]:
    thread = threading.get_ident()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:  # `solve` may be called from several threads
                if (needs := getattr(record, "needs", None)) is not None:
                    tell(Compiling(max(deadline - working_time(), 0) + needs + ANSWER_SECONDS))
                tell(f"{working_time() - started:8.2f} s  {record.getMessage()}")

    logger, handler = logging.getLogger("etn_batch"), Forward()
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
