"""Work on nodes that another worker's proof has lent."""

from collections.abc import Callable
from contextlib import suppress

from etn_batch.case.plan import Plan
from etn_batch.checks.evaluate import Checker
from etn_batch.clock import OutOfTime, working_time
from etn_batch.planning.open_nodes import Hurry, OpenNodes, Recall, ReturnedNodes, SharedNodes
from etn_batch.planning.proof.by_cuts import CutProver
from etn_batch.planning.proof.by_tree import TreeProver
from etn_batch.planning.proof.prover import Prover, ranges_of
from etn_batch.planning.proof.under_curves import curved_prover
from etn_batch.planning.radial.master import master_for_proof
from etn_batch.planning.search.annealing import Search
from etn_batch.planning.state.solve_state import SolveState
from etn_batch.planning.state.targets import WithinGap
from etn_batch.planning.state.timer import Timer

# Whether any mail of this kind has come.
HasHeard = Callable[[type], bool]


class _Hurried(Exception):
    pass


class _UntilRecalled(Timer):
    def __init__(self, seconds: float, is_recalled: Callable[[], bool]) -> None:
        super().__init__(seconds)
        self._is_recalled = is_recalled

    @property
    def seconds_left(self) -> float:
        return 0 if self._is_recalled() else super().seconds_left


class Helper:
    """For one scenario. It keeps its model from one loan to the next."""

    def __init__(self, checker: Checker, gaps: tuple[float, float], seed: int) -> None:
        self._state, self._seed = SolveState(checker, WithinGap(*gaps), Timer(0)), seed
        self._state.learns_outages = False  # its nodes must fit the owner's model
        self._prover: Prover | None = None
        self._built_for: object = None

    def work_on(self, loan: SharedNodes, limit: float, has_heard: HasHeard) -> ReturnedNodes:
        """`limit` is for all of it, and the loan's own seconds count once the model is built."""
        state, network = self._state, self._state.checker.network
        state.timer = _UntilRecalled(limit, lambda: has_heard(Recall))
        left = None
        with suppress(OutOfTime):
            if loan.plan is not None:
                state.judge(Plan.of(network, loan.plan))
            if loan.sums:
                state.aim_under(loan.sums, loan.nodes.unit_of_money)
            elif state.misfit:
                state.fit_units()
            left = self._explore(loan, has_heard)
        if state.done or not left:  # what was cut short must not be remembered
            self._prover = None
        plan = state.incumbent.plan.purchases(network) if state.incumbent else None
        return ReturnedNodes(loan.name, left, None if plan == loan.plan else plan)

    def _explore(self, loan: SharedNodes, has_heard: HasHeard) -> OpenNodes:
        state, nodes = self._state, loan.nodes
        wanted = nodes.layout, nodes.ranges, nodes.line_cap, state.checker.units
        if not self._prover or wanted != self._built_for:
            state.bound.cap_lines(nodes.line_cap)
            state.contingencies = nodes.contingencies
            self._prover = None
            self._prover, self._built_for = self._new_prover(nodes), wanted
        prover = self._prover
        prover.go_on_with(nodes)
        tree, until = prover.tree, working_time() + loan.seconds
        if tree.keeps_bases:  # depth first, so that few nodes go back
            tree.most_open = 0

        def heed() -> None:
            if has_heard(Hurry):
                raise _Hurried

        prover.call_within_steps(heed)
        with suppress(_Hurried):  # the node in hand stays open
            while not (tree.finished or state.done) and working_time() < until:
                prover.step()
        return prover.packed(tree.open_nodes, tree.closed)

    def _new_prover(self, nodes: OpenNodes) -> Prover:
        state = self._state
        if nodes.by_cuts:
            master = master_for_proof(state.network, state.checker.equilibria)
            return CutProver(state, master, is_owner=False)
        if state.network.roads.model.has_curves:
            return curved_prover(state, self._seed)
        tightened_for = nodes.tightened_for / state.checker.units.money
        return TreeProver(state, Search(state, self._seed), ranges_of(nodes, state), tightened_for)
