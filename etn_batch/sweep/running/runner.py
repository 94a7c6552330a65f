"""Work through a sweep's jobs in parallel, storing each result as it comes."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import joblib

from etn_batch.case.plan import Purchases
from etn_batch.case.schema import Case
from etn_batch.case.stops import charges_drivers
from etn_batch.planning.open_nodes import OpenNodes, Progress, Pseudocosts, SharedNodes, SharedParts
from etn_batch.planning.settings import SolverSettings
from etn_batch.saving import file_names
from etn_batch.sweep.config.file import Analysis, Sweep
from etn_batch.sweep.running.best_so_far import BestSoFar, stored_unless_beaten
from etn_batch.sweep.running.board import Board, Proof, Worker
from etn_batch.sweep.running.jobs import Job
from etn_batch.sweep.running.progress import Observer
from etn_batch.sweep.running.shared_results import SharedResults, solving_order
from etn_batch.sweep.store.answers import (
    Alternatives,
    Headroom,
    LaterBaseline,
    OfPlan,
    Outages,
    Prices,
    Reasons,
    wants_outages,
)
from etn_batch.sweep.store.folder import Store
from etn_batch.sweep.store.phases import PhaseCheck, digest_of, has_model
from etn_batch.sweep.store.reasons import unexplained
from etn_batch.sweep.store.result import Result, Trials, plan_id
from etn_batch.sweep.worker.task import (
    Analyse,
    Answer,
    Bound,
    CheckPhases,
    Evaluate,
    FindAlternatives,
    Message,
    Overran,
    Solve,
    Stopped,
    Task,
    TryPlans,
    WorkerLost,
    Working,
)

ATTEMPTS = 2
# Under a time budget: the least time worth giving a scenario, and the growth that justifies
# another go at a proof that has no nodes to go on from.
LEAST_SECONDS, WORTH_ANOTHER_GO = 2.0, 1.5
# Kept back from the budget, since a worker takes a moment to start.
START_SECONDS = 3.0
# Reading and reports may take so long beside a time limit, and beyond that this share of it.
FREE_SECONDS, OVERHEAD_SHARE = 1.0, 0.2


class Runner:
    """Each joblib thread looks after one worker process, so a dead worker ends nothing else."""

    def __init__(
        self,
        sweep: Sweep,
        jobs: Sequence[Job],
        store: Store,
        workers: Sequence[Worker],
        observer: Observer,
        stop: threading.Event,
        reading_seconds: float = 0,
    ) -> None:
        # Reports take about as long as reading. Each worker's first scenario pays for slow ones.
        self._overhead = dict.fromkeys(workers, max(2 * reading_seconds - FREE_SECONDS, 0))
        self._sweep, self._store, self._workers = sweep, store, workers
        self._observer, self._stop, self._lock = observer, stop, threading.RLock()
        self._log_names = file_names(job.scenario.name for job in jobs)
        distinct = {job.key: job for job in sorted(jobs, key=lambda job: job.picked)}
        self._jobs = sorted(distinct.values(), key=lambda job: solving_order(job.scenario))
        self.failures: dict[str, str] = {}  # why, by key; these get no other go in this run
        self._spent: dict[str, float] = defaultdict(float)  # seconds in this run, by key
        self._stored_plans = {e.key: e.plan for e in jobs if e.known and e.known.has_plan}
        self._board = Board(stop, self._say)
        axes = {axis.rules.name for job in jobs for axis in job.scenario.changes}
        has_tolls = charges_drivers(sweep.case) or not axes.isdisjoint(("toll", "fee"))
        self._shared = SharedResults(bool(sweep.case.budgets), has_tolls)
        for job in jobs:
            if job.known:
                self._shared.note(job.scenario, job.known)

    def solve(self) -> None:
        settings = self._sweep.solver

        def work(job: Job, worker: Worker, _: int) -> Result | None:
            return self._solve(job, worker, settings)

        self._stage("Solving", self._waiting(), work, shared=True)

    def solve_by(self, deadline: float) -> None:
        """Every scenario first gets a plan, and the rest of the time goes to closing gaps."""
        settings = self._sweep.solver

        def share(left: int) -> float:
            seconds = deadline - time.monotonic()
            seconds = max(seconds - START_SECONDS, seconds / 2)
            fair = max(seconds * len(self._workers) / max(left, 1), LEAST_SECONDS)
            return min(settings.time_limit, seconds, fair)

        def work(gap: float, job: Job, worker: Worker, left: int) -> Result | None:
            own = settings.time_limit - self._spent[job.key] * job.has_open_nodes
            limits = {"gap": gap, "time_limit": min(share(left), own)}
            if limits["time_limit"] <= 0:
                return None
            return self._solve(job, worker, settings.model_copy(update=limits))

        unplanned = [job for job in self._waiting() if not (job.known and job.known.has_plan)]
        self._stage("First plans", unplanned, partial(work, 1), shared=True)
        while not self._stop.is_set():
            waiting = self._waiting()
            seconds = share(len(waiting))
            worthwhile = [job for job in waiting if self._worth_another_go(job, seconds)]
            if not worthwhile or seconds < min(LEAST_SECONDS, settings.time_limit):
                return
            self._stage("Closing gaps", worthwhile, partial(work, settings.gap), shared=True)

    def _worth_another_go(self, job: Job, seconds: float) -> bool:
        known, settings = job.known, self._sweep.solver
        if job.has_open_nodes:
            spent = self._spent[job.key]
            return not spent or spent + LEAST_SECONDS < settings.time_limit
        if not known or not known.time_limit or (job.is_unfinished and not self._spent[job.key]):
            return True
        enough = min(WORTH_ANOTHER_GO * known.time_limit, settings.time_limit)
        # Until there is a plan, the gap changes nothing.
        is_tighter = known.has_plan and known.was_asked_less(settings)
        return is_tighter or known.time_limit < enough <= seconds

    def _say(self, text: str) -> None:
        with self._lock:
            self._observer.say(text)

    def _waiting(self) -> list[Job]:
        wanted = (job for job in self._jobs if job.picked and job.key not in self.failures)
        return [job for job in wanted if job.needs_solving(self._sweep.solver)]

    def _setting(self, job: Job) -> tuple[Case, SolverSettings, Analysis]:
        return job.scenario.applied_to(self._sweep.case), self._sweep.solver, self._sweep.analysis

    def evaluate(self, plan: Purchases) -> None:
        def work(job: Job, worker: Worker, _: int) -> Result | None:
            task = Evaluate(*self._setting(job), plan)
            return self._keep(job, self._attempt(job, worker, lambda _: task))

        self._stage("Evaluating", self._waiting(), work)

    def try_plans_everywhere(self) -> None:
        plans = {
            plan_id(job.known.purchases): job.known.purchases
            for job in self._jobs
            if job.known and job.known.has_plan
        }

        def tried(job: Job) -> dict[str, float | None]:
            return trials.costs if (trials := self._store.beside(job.key, Trials)) else {}

        def work(job: Job, worker: Worker, _: int) -> None:
            costs = tried(job)
            new = tuple(plan for name, plan in plans.items() if name not in costs)
            task = TryPlans(*self._setting(job), new)
            if isinstance(found := self._analyse(job, worker, lambda: task), Trials):
                self._store.save(job.key, Trials(costs=costs | found.costs))
                if untried := len(new) - len(found.costs):
                    self._say_unfinished(job, f"with {untried} of the plans not tried")

        waiting = [
            job
            for job in self._jobs
            if job.known and job.known.has_plan and plans.keys() - tried(job).keys()
        ]
        self._stage("Trying each plan in each scenario", waiting, work)

    def find_alternatives(self) -> None:
        analysis, settings = self._sweep.analysis, self._sweep.solver
        asked = analysis.alternatives, analysis.alternatives_of

        def stored(job: Job) -> Alternatives:
            return self._store.beside(job.key, Alternatives) or Alternatives()

        def unfinished(job: Job, result: Result) -> bool:
            known = stored(job)
            tried = (known.plan, known.share, known.share_of) == (plan_id(result.purchases), *asked)
            return not (tried and known.time_limit >= settings.time_limit) and any(
                each.verdict(result, analysis) == "unknown" for each in known.for_plan(result)
            )

        def work(job: Job, worker: Worker, _: int) -> None:
            def task() -> FindAlternatives:
                return FindAlternatives(*self._setting(job), job.plan, stored(job))

            if isinstance(found := self._analyse(job, worker, task), Alternatives):
                self._store.save(job.key, found)

        self._stage("Finding alternatives", self._planned(unfinished), work)

    def find_prices(self) -> None:
        self._go_on(Prices, "Finding prices", "no prices for {} of the patterns", self._planned())

    def test_outages(self, given: Purchases | None) -> None:
        """Under `n_minus_1`, the table also says where a given plan fails."""
        sweep, jobs = self._sweep, []
        for job in (job for job in self._jobs if job.picked):
            values = {axis.name: value for axis, value in job.scenario.changes.items()}
            if job.known and wants_outages(
                sweep.case, sweep.analysis, values, job.known, given is not None
            ):
                jobs.append(job)
        self._go_on(Outages, "Testing outages", "{} of the outages not tested", jobs, given)

    def check_phases(self) -> None:
        """An answer is dropped at once if the model has changed, in case the run is stopped."""
        case, waiting = self._sweep.case, []
        for job in self._jobs:
            stored = self._store.of_plan(job.key, PhaseCheck, job.plan)
            if stored and job.known and has_model(case):
                own, growth = job.scenario.applied_to(case), job.scenario.load_growth
                if stored.digest == digest_of(stored.files, own, job.known, growth):
                    waiting += [job] * bool(stored.missing)
                    continue
            if stored:
                self._store.forget(job.key, PhaseCheck)
            waiting += [job] * has_model(case)

        def work(job: Job, worker: Worker, _: int) -> None:
            if not (result := self._store.result(job.key)):
                return
            task = CheckPhases(*self._setting(job), result, job.scenario.load_growth)
            if isinstance(found := self._analyse(job, worker, lambda: task), PhaseCheck):
                self._store.save(job.key, found)

        keys = {job.key for job in waiting}
        self._stage("Checking in three phases", self._planned(lambda e, _: e.key in keys), work)

    def find_headroom(self) -> None:
        jobs = self._planned() if self._sweep.case.buses else []
        self._go_on(Headroom, "Finding headroom", "no headroom for {} of the buses", jobs)

    def find_baselines(self) -> None:
        """Those that an earlier run left out, as with the reasons."""
        jobs = self._planned(lambda job, own: job.key in self._stored_plans and not own.baseline)
        self._go_on(LaterBaseline, "Pricing the baseline", "no baseline", jobs)

    def find_reasons(self) -> None:
        """Those that an earlier run left out. A new plan has had its share of this run's time."""
        lacking = self._planned(lambda job, result: bool(unexplained(job.plan, result.reasons)))
        jobs = [job for job in lacking if self._stored_plans.get(job.key) == job.plan]
        self._go_on(Reasons, "Finding reasons", "no reason for {} of the purchases", jobs)

    def _go_on(
        self,
        kind: type[OfPlan],
        title: str,
        lacks: str,
        jobs: list[Job],
        given: Purchases | None = None,
    ) -> None:
        """With an analysis of each job's plan, from where it last stopped."""

        def plan_of(job: Job) -> Purchases:
            return job.plan if given is None else given

        def stored(job: Job) -> OfPlan:
            if known := self._store.of_plan(job.key, kind, plan_of(job)):
                return known
            own = {"reasons": job.known.reasons} if job.known and kind is Reasons else {}
            return kind(plan=plan_id(plan_of(job)), missing=1, **own)

        def work(job: Job, worker: Worker, _: int) -> None:
            task = Analyse(*self._setting(job), plan_of(job), stored(job))
            if isinstance(found := self._analyse(job, worker, lambda: task), kind):
                self._store.save(job.key, found)
                if found.missing:
                    self._say_unfinished(job, f"with {lacks.format(found.missing)}")

        self._stage(title, [job for job in jobs if stored(job).missing], work)

    def _planned(self, wanted: Callable[[Job, Result], bool] = lambda *_: True) -> list[Job]:
        return [
            job
            for job in self._jobs
            if job.picked and job.known and job.known.has_plan and wanted(job, job.known)
        ]

    def _analyse(self, job: Job, worker: Worker, make_task: Callable[[], Task]) -> Answer | None:
        answer = self._attempt(job, worker, lambda _: make_task())
        if isinstance(answer, Result) and answer.out_of_time:
            self._say_unfinished(job, "before this was finished")
        elif isinstance(answer, Result):
            self._say(" ".join([f"{job.scenario.name}:", *answer.notes]))
        return answer

    def _say_unfinished(self, job: Job, how: str) -> None:
        self._say(f"{job.scenario.name}: the time ran out {how}. Run again, or raise time_limit.")

    def _stage(
        self,
        title: str,
        jobs: list[Job],
        work: Callable[[Job, Worker, int], Result | None],
        shared: bool = False,
    ) -> None:
        """If the work is `shared`, a worker with no job left helps with the others' proofs."""
        queue, unfinished = deque(jobs), {job.key for job in jobs}
        workers = self._workers if shared else self._workers[: len(jobs)]
        failures: list[BaseException] = []

        def look_after(worker: Worker) -> None:
            try:
                while not self._stop.is_set():
                    with self._lock:
                        if not (left := len(queue)):
                            break
                        job = queue.popleft()
                    result = work(job, worker, left)
                    with self._lock:
                        unfinished.discard(job.key)
                        self._observer.finished(job.scenario.name, result)
                if shared:
                    self._board.help_while(worker, lambda: bool(unfinished))
            except BaseException as error:
                # Stop the others in good order, so that they keep their plans.
                failures.append(error)
                self._stop.set()
            finally:
                worker.close()

        if jobs and not self._stop.is_set():
            self._observer.stage(title, len(jobs), min(len(workers), len(jobs)))
            joblib.Parallel(len(workers), backend="threading")(
                map(joblib.delayed(look_after), workers)
            )
        if failures:
            raise failures[0]

    def _solve(self, job: Job, worker: Worker, settings: SolverSettings) -> Result | None:
        case, started = job.scenario.applied_to(self._sweep.case), time.monotonic()
        stored = self._store.beside(job.key, OpenNodes) if job.has_open_nodes else None
        proof = Proof(job.scenario.name, worker, stored)

        def task(so_far: BestSoFar) -> Solve:
            own = [result for result in (so_far.plan, job.known) if result]
            starts = [r.purchases for r in own if r.has_plan] + self._cheapest_alternative(job)
            with self._lock:
                starts += self._shared.plans(job.scenario)
                bounds = [self._shared.bound(job.scenario), *(result.lower_bound for result in own)]
            bound = max((b for b in (*bounds, so_far.bound) if b is not None), default=None)
            used = min(self._overhead.pop(worker, 0), OVERHEAD_SHARE * settings.time_limit)
            plans, analysis = tuple(dict.fromkeys(starts)), self._sweep.analysis
            proof.task = Solve(
                case, settings, analysis, plans, bound, proof.nodes, self._shared.pseudocosts, used
            )
            proof.deadline = time.monotonic() + settings.time_limit - used
            return proof.task

        with self._board.listing(proof):
            answer = self._attempt(job, worker, task, proof)
        result = self._keep(job, answer)
        self._spent[job.key] += time.monotonic() - started
        is_settled = job.known and job.known.status in ("optimal", "infeasible")
        job.has_open_nodes = bool(proof.nodes) and not is_settled
        if not (proof.nodes and job.has_open_nodes):
            self._store.forget(job.key, OpenNodes)
        elif proof.nodes is not stored:
            self._store.save(job.key, proof.nodes)
        return result

    def _cheapest_alternative(self, job: Job) -> list[Purchases]:
        """Where the plan was not proven, an alternative may have beaten it."""
        known = self._store.beside(job.key, Alternatives) or Alternatives()
        planned = [each for each in known.without if each.total_cost is not None]
        return [each.purchases for each in sorted(planned, key=lambda e: e.total_cost or 0)[:1]]

    def _attempt(
        self,
        job: Job,
        worker: Worker,
        make_task: Callable[[BestSoFar], Task],
        proof: Proof | None = None,
    ) -> Answer | None:
        """The task's answer; or, if it is stopped or fails, the best plan that was sent."""
        name, started = job.scenario.name, time.monotonic()
        so_far = BestSoFar()

        def listen(message: Message) -> None:
            if isinstance(message, str):
                self._log(name, message)
            elif isinstance(message, Working):
                so_far.activity = message.activity
                with self._lock:
                    self._observer.working(name, message.activity)
            elif isinstance(message, Alternatives | OfPlan):
                self._store.save(job.key, message)
            elif isinstance(message, Pseudocosts):
                with self._lock:
                    self._shared.pseudocosts |= message
            elif isinstance(message, Progress | SharedNodes | SharedParts) and proof:
                self._board.hear(proof, message)
            elif isinstance(message, Result | Bound):
                so_far.hear(message)
                if so_far.plan:
                    with self._lock:
                        self._observer.improved(name, so_far.plan)

        def timed(result: Result) -> Result:
            return result.model_copy(update={"seconds": time.monotonic() - started})

        for attempt in range(1, ATTEMPTS + 1):
            task = make_task(so_far)
            deadline = started + task.solver.time_limit
            if attempt > 1:
                left = {"time_limit": max(deadline - time.monotonic(), LEAST_SECONDS)}
                task = replace(task, solver=task.solver.model_copy(update=left))
            with self._lock:
                self._observer.started(name, task.solver.time_limit)
            self._log(name, f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {name}")
            try:
                answer = worker.run(task, listen)
            except Stopped:
                best = so_far.result("Stopped before its time was up.")
                return best and timed(best)
            except Overran as overran:
                self._log(name, f"{overran}, while {so_far.activity}")
                return timed(so_far.at_time_limit(task.solver))
            except WorkerLost as lost:
                goes_on = attempt < ATTEMPTS and time.monotonic() < deadline
                self._say(f"{name}: {lost}." + " Trying again." * goes_on)
                notes = (f"Failed{' twice' * (attempt > 1)}: {lost}.",)
                answer = Result(status="error", lower_bound=so_far.bound, notes=notes)
                if not goes_on:
                    break
            else:
                break
        if not isinstance(answer, Result) or answer.status not in ("error", "no_solution"):
            return answer
        if answer.status == "no_solution":
            return timed(so_far.result("Its worker was lost after finding this plan.") or answer)
        self.failures[job.key] = failure = " ".join(answer.notes)
        result = so_far.result(failure, "This is the best plan found until then.") or answer
        return timed(result.model_copy(update={"failed": True}))

    def _keep(self, job: Job, result: Answer | None) -> Result | None:
        if not isinstance(result, Result):
            return None
        seconds = result.seconds + (
            job.known.seconds if job.known and job.known.status != "error" else 0
        )
        if result.status in ("error", "no_solution") or not result.time_limit:
            stored, failure = self._store.result(job.key), self.failures.get(job.key, "")
            result = stored_unless_beaten(stored, result, failure)
        result = result.model_copy(update={"seconds": seconds}).judged(self._sweep.solver)
        self._store.save(job.key, result)
        with self._lock:
            job.known = result.brief()
            self._shared.note(job.scenario, job.known)
        return result

    def _log(self, name: str, line: str) -> None:
        path = self._store.folder / "logs" / f"{self._log_names[name]}.log"
        with suppress(OSError), path.open("a", encoding="utf-8") as file:
            file.write(line + "\n")
