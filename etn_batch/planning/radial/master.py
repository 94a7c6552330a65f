"""The master programme: purchases, devices and traffic, with the feeder as cuts."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse

from etn_batch.case.arrays import Floats
from etn_batch.case.network import Network
from etn_batch.planning.branching.decisions import Decisions
from etn_batch.planning.linear.programme import Programme, Rows
from etn_batch.planning.linear.relaxation import KEPT, Relaxation
from etn_batch.planning.linear.verified_bounds import CarefulRelaxation
from etn_batch.planning.model.build import build_projected_model
from etn_batch.planning.model.investment import NEVER
from etn_batch.planning.radial.feeder_cuts import FeederCuts
from etn_batch.planning.radial.layouts import CheckedAt, Layouts, has_few_layouts
from etn_batch.planning.radial.limits import Cut
from etn_batch.planning.radial.outages import OutageCuts
from etn_batch.planning.radial.parallel import add_combinations

# Beside a cut's largest entry, one under this share is moved to its right side.
TINY = 1e-7
# The solver cannot tell a smaller excess from noise.
NOISE = 1.5e-7
MOST_ROUNDS = 60
# Up to so many origins × arcs, the planner routes any traffic that has too many layouts.
MOST_ROUTED_ARCS = 5000
# The most that the tangents of fuel costs may hide.
ROUGH = 1.0
# Slack cuts are removed once there are this many more than were left the last time.
CLUTTER = 900
# Far more than any bus draws or gives, since all load is about 10.
FAR_OFF = 1e3


class Master(Relaxation):
    """Every cut holds for all plans, whatever was fixed when it was made."""

    def __init__(self, network: Network, checked: CheckedAt) -> None:
        is_listed = network.has_roads and has_few_layouts(network)
        arcs = len(network.roads.arcs.link) * sum(len(each.origins) for each in network.snapshots)
        model = build_projected_model(network, not is_listed and 0 < arcs <= MOST_ROUTED_ARCS)
        add_combinations(model, network)
        self.feeder = FeederCuts(model)
        self.layouts = Layouts(model, checked) if is_listed else None
        self.outages = OutageCuts(model, network) if network.n_minus_1 else None
        super().__init__(programme := Programme(model))
        for part in (self.feeder, self.layouts, self.outages):
            if part:
                part.attach(programme)
        self._cuts_left = self.rounds = 0
        self.before_each_round: Callable[[], None] = lambda: None
        self._cut_off_rays()

    def _cut_off_rays(self) -> None:
        """Only the lines may keep units with no limit from earning without end."""
        programme = self.programme
        columns = programme.columns(e for h in programme.model.hours for e in h.net_load.values())
        ends = np.array([programme.lower[columns], programme.upper[columns]])
        if np.isfinite(ends).all():
            return
        self.set_bounds(columns, *np.where(np.isinf(ends), np.sign(ends) * FAR_OFF, ends))
        self.raised(np.inf, np.inf, to_the_end=True)
        self.set_bounds(columns, *ends)
        self.keep_all_cuts()

    def prices(self, decisions: Decisions) -> Floats:
        """For each split, about what is at stake. A switching comes before any purchase."""
        cost, investment = self.programme.cost.copy(), self.programme.model.investment
        columns, dearest = (
            self.programme.columns,
            np.abs(cost[decisions.option_columns]).max(initial=1e-3),
        )
        steps = [
            (size, cost[columns([investment.lanes[key].value])[0]])
            for key, (_, size) in investment.sizes.items()
            if len(size.chosen) > 1
        ]
        steps += [
            (choice, dearest * (4 + 400 * fed**2))
            for choice, fed, _ in (self.outages.choices if self.outages else ())
        ]
        for choice, step in (each for each in steps if len(each[0].chosen) > 1):
            cost[columns(choice.chosen)] = step * np.array(choice.levels)
        return decisions.steps_in(cost)

    @contextmanager
    def with_traffic(self, times: Floats, flows: Floats) -> Iterator[None]:
        """Meanwhile, each snapshot has this total time, and these flows by link."""
        programme, blocks = self.programme, [*self.programme.model.pyomo.snapshot.values()]
        columns = programme.columns(
            e for block in blocks for e in (block.time, *block.flow.values())
        )
        given = np.column_stack([times, flows[:, [*blocks[0].flow]]]).ravel()
        # The flows may pass a capacity by a hair, which must not cost a charger.
        self.set_bounds(columns, given * (1 - 1e-7), given * (1 + 1e-7))
        try:
            yield
        finally:
            self.set_bounds(columns, programme.lower[columns], programme.upper[columns])

    def roads_cost_at_least(self, cost: float) -> Cut:
        """That of travel, lanes and stations."""
        programme, model = self.programme, self.programme.model
        bought = model.investment.plain_lanes
        columns = programme.columns([*bought, *(e.time for e in model.pyomo.snapshot.values())])
        # The model lowers any higher price to this.
        return Cut(columns, -programme.cost[columns], -min(cost, NEVER))

    def close_switchings(self, count: int) -> bool:
        """Rule out those that cannot run, for so many of the heaviest. False if none is left."""
        assert self.outages
        heaviest = sorted(self.outages.choices, key=lambda each: -each.fed)[:count]
        self.outages.only = set()
        try:
            for choice, _, row in heaviest:
                self.outages.only.add(row)
                columns = self.programme.columns(choice.chosen if len(choice.chosen) > 1 else ())
                for column in columns[:, None]:
                    self.set_bounds(column, np.ones(1), np.ones(1))
                    runs = self.raised(np.inf, np.inf, to_the_end=True) < np.inf
                    self.set_bounds(column, np.zeros(1), np.ones(1))
                    self.keep([] if runs else [Cut(column, np.ones(1), 0)])
                if self.raised(np.inf, np.inf, to_the_end=True) == np.inf:
                    return False
        finally:
            self.outages.only = None
        return True

    def raised(self, cutoff: float, error: float, to_the_end: bool = False) -> float:
        """With cuts, until a round gains under `error`. `to_the_end`, it also keeps every limit."""
        bound = self.solve(cutoff, finest := min(error, ROUGH))
        for _ in range(MOST_ROUNDS):
            if bound >= cutoff or not self.cut_off(error):
                break
            before, bound = bound, self.solve(cutoff, finest)
            if bound < before + error and not to_the_end:
                break
            if bound < before + error / 4:  # only the limits are left to meet
                error = np.inf
        return bound

    def cut_off(self, error: float) -> bool:
        """False if the last answer needs no cut."""
        self.before_each_round()
        self.rounds += 1
        cuts = [*self.feeder.cuts(self.values, error)]
        cuts += self.layouts.cuts(self.values) if self.layouts else ()
        cuts += self.outages.cuts(self.values) if self.outages else ()
        rows = self._as_rows(filter(None, cuts))
        rows = rows[np.flatnonzero(rows.matrix @ self.values > rows.upper + NOISE)]
        if self.cuts > self._cuts_left + CLUTTER:
            self.forget_slack_rows()
            self._cuts_left = self.cuts
        self.add(rows)
        return bool(len(rows))

    def keep(self, cuts: Iterable[Cut]) -> None:
        rows = self._as_rows(cuts)
        self.add(rows, [KEPT] * len(rows))

    def _as_rows(self, given: Iterable[Cut]) -> Rows:
        cuts, programme = list(given), self.programme
        row = np.repeat(np.arange(len(cuts)), [len(each.columns) for each in cuts])
        column = np.concatenate([row[:0], *(each.columns for each in cuts)])
        entries = np.concatenate([[], *(each.entries for each in cuts)])
        most = np.array([each.most for each in cuts]) - np.bincount(
            row, entries * (column < 0), len(cuts)
        )
        parts = entries[column >= 0], (row[column >= 0], column[column >= 0])
        matrix = sparse.csr_array(parts, shape=(len(cuts), len(programme.cost))).tocoo()
        (row, column), entries, size = matrix.coords, matrix.data, np.zeros(len(cuts))
        np.maximum.at(size, row, np.abs(entries))
        size = np.where(size > 0, size, 1)
        end = np.where(entries > 0, programme.lower[column], programme.upper[column])
        tiny = (np.abs(entries) < TINY * size[row]) & np.isfinite(end)
        most -= np.bincount(row[tiny], entries[tiny] * end[tiny], len(cuts))
        parts = (entries / size[row])[~tiny], (row[~tiny], column[~tiny])
        return Rows(sparse.csr_array(parts, shape=matrix.shape), most - np.inf, most / size)


class CarefulMaster(Master, CarefulRelaxation):
    """For numbers that are too far apart to take the solver's word on a bound."""


def master_for_proof(network: Network, checked: CheckedAt) -> Master:
    master = Master(network, checked)
    return master if master.programme.is_well_scaled else CarefulMaster(network, checked)
