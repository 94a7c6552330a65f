"""A radial feeder that is too large to model line by line. See docs/method.md."""

import logging
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from etn_batch import clock
from etn_batch.case.models import DEFAULT_FEEDER
from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Evaluation
from etn_batch.planning.branching.decisions import Decisions, Region
from etn_batch.planning.linear.programme import SolveError
from etn_batch.planning.model.roads_alone import without_feeder
from etn_batch.planning.obstacles import Cause, Obstacle
from etn_batch.planning.open_nodes import Exchange
from etn_batch.planning.proof.driver import drive_tree, resume
from etn_batch.planning.proof.prover import PROVING, Prover
from etn_batch.planning.radial.dive import Dive
from etn_batch.planning.radial.layouts import has_few_layouts
from etn_batch.planning.radial.master import Master, master_for_proof
from etn_batch.planning.radial.parallel import behaves_as_radial
from etn_batch.planning.radial.stakes import StakeTree
from etn_batch.planning.search.annealing import FIRST_PLAN
from etn_batch.planning.search.feeder_purchases import MARGINS, with_margin
from etn_batch.planning.state.solve_state import SolveState

log = logging.getLogger(__name__)

# In lines × hours: from where cuts are quicker, and up to where a full model may follow them.
LARGE, MOST_MODELLED = 600, 10_000
# So many of the heaviest outages have each switching tried at the start.
PROBED = 24
# Dives take up to this share of all rounds of cuts. It halves, down to the least, after each that
# closes under `WORTH_DIVING` of the gap.
DIVING_SHARE, LEAST_DIVING, WORTH_DIVING = 0.45, 0.1, 0.05
# A dive goes on while it is within so many times the cuts' error of the best plan.
NEAR = 10
FINE_GAP = 1e-3
# A first dive's plan is checked before it is improved, unless so many such dives fit in the time.
AMPLE_DIVES = 4
# The roads alone get this share of the time at first, but at most so many seconds.
ROADS_SHARE, ROADS_SECONDS = 0.2, 10
APART = Obstacle(
    Cause.SIZE,
    "the feeder is too large for one model with these roads, so the roads were planned first, and"
    " the bound lets the charging go anywhere",
)
DISPUTED = Obstacle(
    Cause.RELAXATION_GAP,
    "the feeder is too large for a model of every line, and the cuts that stand for it admit a plan"
    " that the check refuses or finds dearer",
)
# A tree with margins looks for a first plan in at most so many nodes.
MOST_NODES = 600
# There, an offer with no limit ends at so many units.
MOST_UNITS = 1000
# As a last resort, a refused plan gets the strongest lines, and so many more of each device.
MORE_UNITS = 0, 1, 4
# Plans a network for so many seconds.
Solve = Callable[[Network, float], SolveState]


def _size(network: Network) -> int:
    return len(network.feeder.r) * len(network.hours)


def _is_large(network: Network) -> bool:
    """Under the exact flow, each option of a line has a cone, so the full model is slow sooner."""
    return _size(network) * (3 if network.feeder.model.is_exact else 1) >= LARGE


def suits_cuts(network: Network) -> bool:
    """Hubs that are sized by their waits gain from the layouts, whatever the feeder's size."""
    has_hubs = bool(network.roads.has_max_wait.any()) and has_few_layouts(network)
    is_wanted = _is_large(network) or (has_hubs and not network.n_minus_1)
    return is_wanted and behaves_as_radial(network)


def is_too_large_for_lines(network: Network) -> bool:
    return suits_cuts(network) and _size(network) > MOST_MODELLED


def _stricter(network: Network, margin: float) -> Network:
    """Without losses, and with a limit on all units, since a cut may need their range."""
    for kind in network.devices.keys() & network.offers.keys():
        offer = network.offers[kind]
        most = np.where(offer.most < np.inf, offer.most, offer.least + MOST_UNITS)
        network = network.with_offer(kind, most=most)
    is_lossy = network.feeder.model.is_exact
    return with_margin(network.with_feeder_model(DEFAULT_FEEDER) if is_lossy else network, margin)


def _with_plenty(network: Network, plan: Plan, units: int) -> Plan:
    more = {
        kind: np.minimum(plan.built[kind] + units, offer.most).astype(np.int64)
        for kind, offer in network.offers.items()
        if kind in network.devices and not offer.options
    }
    return Plan(plan.built | more).with_strongest_lines(network)


def plan_by_cuts(state: SolveState, exchange: Exchange, solve: Solve) -> None:
    """What it leaves open is for the full model, if there can be one."""
    if is_too_large_for_lines(state.network):
        _plan(state, exchange, solve)
    elif not exchange.stored or exchange.stored.by_cuts:  # else an earlier run has got past this
        with suppress(SolveError):
            _plan(state, exchange, solve)
        state.is_lean &= state.done


def _plan(state: SolveState, exchange: Exchange, solve: Solve) -> None:
    master = master_for_proof(state.network, state.checker.equilibria)
    if not (master.programme.is_well_scaled or is_too_large_for_lines(state.network)):
        return
    prover, state.is_lean = CutProver(state, master), _is_large(state.network)
    with clock.doing("trying the switchings"):
        master.allow(state.timer.seconds_left)
        if master.outages and not master.close_switchings(PROBED):
            state.raise_bound(np.inf)
            return
    if state.network.has_roads and not master.layouts:
        _plan_apart(state, prover, solve)
        return
    if not state.incumbent:
        prover.first_plan()
    with clock.doing(PROVING):
        if not state.done:
            resume(prover, exchange)
            drive_tree(prover, exchange)
            prover.improve_first_plan()


def _plan_apart(state: SolveState, prover: "CutProver", solve: Solve) -> None:
    """The roads first, and then the feeder for their traffic. Their bounds add up."""
    network, units = without_feeder(state.checker.network), state.checker.units
    seconds = min(ROADS_SHARE * state.timer.seconds_left, ROADS_SECONDS)
    while not state.done:
        with clock.doing(FIRST_PLAN):
            roads = solve(network, seconds)
        if roads.bound.value == np.inf:
            state.raise_bound(np.inf)
        if roads.incumbent and not state.done:
            prover.plan_for(roads.incumbent)
            if not state.incumbent:  # the feeder may serve only some other traffic
                prover.first_plan()
        if not state.done and (roads.incumbent or roads.lower_bound is not None):
            prover.bound_beside(max(roads.lower_bound or 0, 0) / units.money)
        if roads.proven or (roads.incumbent and not is_too_large_for_lines(state.network)):
            break
        seconds = min(4 * seconds, 0.8 * state.timer.seconds_left)
        if roads.incumbent and seconds < ROADS_SECONDS:
            break
    if is_too_large_for_lines(state.network):
        state.obstacle = state.obstacle or APART


class CutProver(Prover):
    by_cuts = True

    def __init__(self, state: SolveState, master: Master, is_owner: bool = True) -> None:
        self._master, self._decisions = master, Decisions(master.programme)
        self._dive = Dive(master, self._decisions)
        self._everything = self._decisions.everything
        if (decided := state.network.decided_lanes) is not None:
            self._everything = self._dive.with_lanes(self._everything, decided)
        self._gives_up = gives_up = not is_too_large_for_lines(state.network)
        self._tree = StakeTree(master, self._decisions, self._everything, state, gives_up)
        self._margins = MARGINS * (is_owner and not gives_up)
        super().__init__(state, self._tree, self)
        self.has_slow_steps = not gives_up
        self.trials = 0  # the dives' rounds of cuts
        self._diving_share = DIVING_SHARE
        self._refused: Plan | None = None  # the last one offered, if it did not pass
        self._has_passed = self._has_searched = self._has_layouts = False

    def _assign_layouts(self) -> None:
        if self._master.layouts and not self._has_layouts:
            self._master.keep(self._master.layouts.assign())
            self._has_layouts = True

    @clock.doing(FIRST_PLAN)
    def first_plan(self) -> None:
        """With every site open, and if possible no new device, which is quick to check."""
        master, region = self._master, self._everything
        if master.layouts:
            master.keep(master.layouts.assign(only_the_fullest=True))
            region = self._dive.with_every_site(region)
        self._try_roughly(region)
        if self._refused and not self.state.incumbent:
            self._with_margins(CutProver.first_plan)

    def _try_roughly(self, region: Region) -> None:
        for each in (self._dive.with_no_device(region), region):
            if not (self.state.incumbent or self.state.done):
                self._master.allow(self.state.timer.seconds_left)
                if self._dive.rounded_up(each) < np.inf:
                    self._offer()

    def _offer(self) -> None:
        """The master's plan."""
        self.state.consider(plan := self._master.programme.plan(self._master.values))
        self._refused = None if np.isfinite(self.state.plans.least_cost(plan)) else plan
        self._has_passed |= not self._refused

    @clock.doing("looking for a plan with margins on the feeder's limits")
    def _with_margins(self, attempt: Callable[["CutProver"], None]) -> None:
        """Ever wider ones, until a plan passes the check. These provers' bounds mean nothing.

        The lossless model cannot waste power against an upper limit, and margins cover the rest.
        """
        state, before = self.state, self.state.incumbent
        for margin in self._margins:
            if state.done or state.incumbent is not before:
                return
            with suppress(SolveError):
                stricter = Master(_stricter(state.network, margin), state.checker.equilibria)
                attempt(prover := CutProver(state, stricter, is_owner=False))
                if prover._has_passed:
                    return
        for units in MORE_UNITS if self._margins else ():
            if self._refused and not (state.incumbent or state.done):
                state.consider_guess(_with_plenty(state.checker.network, self._refused, units))

    def _search(self) -> None:
        """A dive; and where that finds no plan, the tree's first nodes."""
        state, tree = self.state, self._tree
        self._assign_layouts()
        self._dive_from(self._everything)
        while tree.nodes < MOST_NODES:
            if state.incumbent or state.done or tree.finished or tree.is_disputed:
                return
            tree.allow(state.timer.seconds_left)
            tree.step(self.incumbent)

    @clock.doing("choosing what to buy for the feeder")
    def plan_for(self, on_roads: Evaluation) -> None:
        """With these lanes and this traffic."""
        units, roads = self.state.checker.units, self.state.checker.network.roads
        times = np.array([(roads.time + e.delay) @ e.flow for e in on_roads.driving])
        flows = np.array([each.flow for each in on_roads.driving])
        region = self._dive.with_lanes(self._everything, on_roads.plan.lanes)
        with self._master.with_traffic(times / units.trips / units.time, flows / units.trips):
            self._try_roughly(region)
            if not self.state.done:
                self._dive_from(region)
        if self._refused:
            self._with_margins(lambda stricter: stricter.plan_for(on_roads))

    @clock.doing(PROVING)
    def bound_beside(self, roads: float) -> None:
        """Given a bound on the cost of travel, lanes and stations."""
        self._master.keep([self._master.roads_cost_at_least(roads)])
        self._bound_at_root()

    def _bound_at_root(self) -> None:
        master = self._master
        self._decisions.confine(master, self._everything)
        master.allow(self.state.timer.seconds_left)
        self.state.raise_bound(master.raised(np.inf, self._tree.error(np.inf)))

    def step(self) -> None:
        state, tree, master = self.state, self._tree, self._master
        self._assign_layouts()
        # With no plan, the tree dives by itself.
        is_due = self.trials <= self._diving_share * master.rounds
        self.is_searching = bool(tree.last_split and state.incumbent and is_due)
        if tree.last_split and self.is_searching:
            region, tree.last_split = tree.last_split, None
            before = state.target.cost
            self._dive_from(region)
            has_paid = before - state.target.cost >= WORTH_DIVING * (before - state.bound.value)
            halved = max(self._diving_share / 2, LEAST_DIVING)
            self._diving_share = DIVING_SHARE if has_paid else halved
        else:
            tree.allow(state.timer.seconds_left)
            tree.step(self.incumbent)
        if self._gives_up:
            # More nodes cannot lift the bound past one that was given up.
            is_stuck = tree.bound == tree.closed or not state.incumbent
            self.wants_restart = is_stuck and tree.closed < state.target.enough
        elif tree.is_disputed or self._refused:
            state.obstacle = state.obstacle or (DISPUTED if tree.is_disputed else None)
            if not self._has_searched and tree.nodes > 1:  # by then the driver has a bound
                self._has_searched = True
                self._with_margins(CutProver._search)

    def search_alone(self) -> None:
        self._assign_layouts()
        self.is_searching = True
        self._bound_at_root()
        if not self.state.done:
            self._dive_from(self._everything)

    def call_within_steps(self, pause: Callable[[], None]) -> None:
        self._master.before_each_round = pause

    def improve_first_plan(self) -> None:
        """It may be within the usual gap of the total, and still spend its money badly."""
        state, target = self.state, self.state.target
        is_wanted = target.gap <= FINE_GAP and not target.cutoff_is_fixed and state.is_lean
        if (
            is_wanted
            and state.incumbent
            and state.proven
            and not (self.trials or state.timer.is_up)
        ):
            self._dive_from(self._everything)

    @clock.doing("looking for a better plan")
    def _dive_from(self, region: Region) -> None:
        state, master, before = self.state, self._master, self._master.rounds
        self._dive.error = self._tree.error(state.target.cost - state.bound.value)
        master.allow(state.timer.seconds_left)
        cutoff = state.target.cost + NEAR * self._dive.error if self.trials else np.inf
        started = clock.working_time()
        if (cost := self._dive.rounded(region, cutoff)) < cutoff:
            seconds = clock.working_time() - started
            if not self.trials and cost < state.target.cost and self._is_urgent(cost, seconds):
                self._offer()
            if not state.done:
                is_apart = state.network.has_roads and not master.layouts
                cost = self._dive.improved(region if is_apart else self._everything)
                if cost < state.target.cost - self._dive.error / 4:
                    self._offer()
            log.info("a dive has found a plan of about %.9g", cost * state.checker.units.money)
        self.trials += master.rounds - before

    def _is_urgent(self, cost: float, seconds: float) -> bool:
        """Whether to check the master's plan at once, although a better one may soon follow."""
        state, programme = self.state, self._master.programme
        if not state.incumbent or state.timer.seconds_left < AMPLE_DIVES * seconds:
            return True
        spent = state.checker.investments(programme.plan(self._master.values))
        allowed = state.target.allowed_at(cost, sum(spent.values()) / state.checker.units.money)
        return cost + self._dive.error - state.bound.value <= allowed
