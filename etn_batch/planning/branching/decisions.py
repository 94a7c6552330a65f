"""The model's whole-number decisions, and the ranges to which a tree node confines them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from etn_batch.case.arrays import Flags, Floats, Ints
from etn_batch.case.kinds import FEEDER_KINDS, UPGRADE_KIND
from etn_batch.case.network import Network
from etn_batch.case.plan import Plan
from etn_batch.planning.branching.propagation import Propagation
from etn_batch.planning.linear.programme import Programme
from etn_batch.planning.linear.relaxation import Relaxation
from etn_batch.planning.model.counts import Choice

WHOLE = 1e-6
# The feeder's few, large purchases make most of the gap, so they are settled first.
FEEDER_PRIORITY = 1e6
# The lanes settle the flows, and so most of the chargers.
LANE_PRIORITY = 10
# Where hundreds of feeders come close, each would repeat the work on the lanes.
LATE_FEEDER_PRIORITY = 3
# How many options' worth of distance one unit of unpaid delay, in trips × time, counts for.
DELAY_WEIGHT = 0.2


@dataclass(frozen=True, slots=True)
class Region:
    """The options still open, and the range of each plain integer."""

    open: Flags
    lower: Floats
    upper: Floats


def _feeder_priority(network: Network) -> float:
    """A feeder that changes no cost is settled last."""
    counts = any(each.weight for each in network.hours) or any(
        network.offers[kind].cost.any() for kind in FEEDER_KINDS
    )
    return FEEDER_PRIORITY if counts else 1 / FEEDER_PRIORITY


class Decisions:
    """A split is numbered by an option (below it, or it and above), and then by an integer."""

    def __init__(self, programme: Programme) -> None:
        self._investment = investment = programme.model.investment
        counts = [*investment.on_feeder, *investment.lanes.values()]
        are_lines = np.arange(len(counts)) < len(investment.on_feeder)
        choices = [
            (count, feeder)
            for count, feeder in zip(counts, are_lines, strict=True)
            if isinstance(count, Choice) and len(count.chosen) > 1
        ]
        sizes = np.array([len(choice.chosen) for choice, _ in choices], dtype=np.int64)
        starts = np.cumsum(sizes) - sizes
        self._options = programme.columns(y for choice, _ in choices for y in choice.chosen)
        self._first, self._past = np.repeat(starts, sizes), np.repeat(starts + sizes, sizes)
        parts = [
            (start + option, part)
            for start, (choice, _) in zip(starts, choices, strict=True)
            for option, part in choice.parts
        ]
        self._parts = programme.columns(part for _, part in parts)
        self._part_option = np.array([option for option, _ in parts], dtype=np.int64)
        self.integers = programme.columns(
            [*investment.units.values(), *investment.chargers, *investment.plain_lanes]
        )
        self._count, self._variables = len(self._options), programme.variables

        is_line = np.repeat(np.array([feeder for _, feeder in choices], dtype=bool), sizes)
        self.on_feeder = np.append(is_line, np.arange(len(self.integers)) < len(investment.units))
        self.priority = np.where(self.on_feeder, _feeder_priority(programme.model.network), 1.0)
        widens = [
            index > 0 and steps[index - 1].lanes < step.lanes
            for steps in investment.steps.values()
            for index, step in enumerate(steps)
            if len(steps) > 1
        ]
        self.priority[self._count - len(widens) : self._count][widens] = LANE_PRIORITY
        # A link's lanes are one family of splits, its chargers another, and so are a line's counts.
        self.family = np.append(self._first, np.arange(self._count, len(self.priority)))
        self.family[self._count - len(widens) : self._count] += np.array(widens, dtype=np.int64)
        self._switched = np.concatenate([self._options, self._parts])
        self._switch = np.concatenate([np.arange(self._count), self._part_option])
        self._bounds = np.array([programme.lower, programme.upper])[:, self._switched]
        tops = {
            id(investment.lanes[key]): [s.top for s in steps]
            for key, steps in investment.steps.items()
        }
        all_tops = [top for c, _ in choices for top in tops.get(id(c), [0.0] * len(c.chosen))]
        self._distance = self._distance_matrix(np.array(all_tops))
        self._first_road_option = int(is_line.sum())
        self._propagation = (
            Propagation(programme.model.network, investment) if investment.steps else None
        )
        self.everything = self._applied = Region(
            np.ones(self._count, dtype=bool),
            programme.lower[self.integers],
            programme.upper[self.integers],
        )

    @property
    def option_columns(self) -> Ints:
        return self._options

    def put_lanes_first(self) -> None:
        self.priority[self.priority == FEEDER_PRIORITY] = LATE_FEEDER_PRIORITY

    def split_names(self) -> list[str]:
        """They stay the same where other trips or prices give a link other steps."""
        investment = self._investment
        sizes = {f"line {key}": len(each.levels) for key, each in investment.lines.items()}
        sizes |= {f"outage {at}": len(e.levels) for at, e in enumerate(investment.switchings)}
        sizes |= {f"size {key}": len(e.levels) for key, (_, e) in investment.sizes.items()}
        names = [f"{name} {n}" for name, size in sizes.items() if size > 1 for n in range(size)]
        for key, steps in investment.steps.items():
            names += [f"first {key}"] * (len(steps) > 1) + [
                f"lane {key} {step.lanes}"
                if step.lanes > last.lanes
                else f"charger {key} {step.chargers}"
                for last, step in pairwise(steps)
            ]
        return names + [self._variables[column].name for column in self.integers]

    def meaning(self) -> list[object]:
        """What a region's entries stand for. Equal regions of equal meaning hold the same plans."""
        investment, whole = self._investment, self.everything
        return [
            [self._variables[column].name for column in (*self._options, *self.integers)],
            [count.levels for count in investment.on_feeder],
            [[(s.lanes, s.chargers, f"{s.top:.9g}") for s in e] for e in investment.steps.values()],
            whole.lower.tolist(),
            whole.upper.tolist(),
        ]

    def confine(self, relaxation: Relaxation, region: Region) -> None:
        """Closing an option also zeroes its parts, which is why no big M is needed."""
        before, self._applied = self._applied, region
        changed = (region.open != before.open).take(self._switch).nonzero()[0]
        is_open = region.open[self._switch[changed]]
        lower, upper = np.where(is_open, self._bounds.take(changed, axis=1), 0)
        relaxation.set_bounds(self._switched[changed], lower, upper)
        if region.lower is not before.lower or region.upper is not before.upper:
            relaxation.set_bounds(self.integers, region.lower, region.upper)

    def narrow(self, region: Region) -> Region | None:
        """Without the steps that the traffic rules out. None if no plan is left."""
        if self._propagation is None:
            return region
        feeder, roads = (
            region.open[: self._first_road_option],
            region.open[self._first_road_option :],
        )
        if (left := self._propagation.narrow(roads)) is None:
            return None
        return Region(np.concatenate([feeder, left]), region.lower, region.upper)

    def within_reach(self, region: Region, reduced_costs: Floats, room: float) -> Region:
        """Close the options whose reduced cost alone uses up the room under the cutoff."""
        return Region(
            region.open & (reduced_costs[self._options] < room), region.lower, region.upper
        )

    def violated(self, region: Region, values: Floats) -> tuple[Ints, Floats]:
        """The splits that cut `values` off, and how far `values` lies from each of their sides."""
        held = np.abs(values[self._switched]) * region.open[self._switch]
        distance = (self._distance @ held).reshape(2, -1)
        distance[0, : self._count] *= region.open
        distance[0, self._count :] = fraction = values[self.integers] % 1
        distance[1, self._count :] = 1 - fraction
        splits = (np.minimum(distance[0], distance[1]) > WHOLE).nonzero()[0]
        return splits, distance.take(splits, axis=1)

    def unpaid(self, region: Region, values: Floats, splits: Ints) -> Floats:
        """For each split, the part of its distance from the upper side that is unpaid delay."""
        held = np.abs(values[self._switched]) * region.open[self._switch]
        held[: self._count] = 0
        return np.asarray((self._distance @ held).reshape(2, -1)[1, splits])

    def _distance_matrix(self, tops: Floats) -> sparse.csr_array:
        """Distance is in options, plus the delay that a side would have to pay more for.

        So a part that lives on an option not chosen is split off, like a fractional option.
        """
        option = self._switch
        sizes = (self._past - self._first)[option]
        column = np.repeat(np.arange(len(option)), sizes)
        split = (
            self._first[option][column]
            + np.arange(len(column))
            - np.repeat(sizes.cumsum() - sizes, sizes)
        )
        held, is_part = option[column], column >= self._count
        below = held < split
        steps = np.where(below, split - held, held - split + 1)
        unpaid = np.where(below, DELAY_WEIGHT * (tops[split] - tops[held]), 0)
        weight = np.where(is_part, np.maximum(unpaid, 0.02), steps)
        shape = 2 * len(self.priority), len(option)
        return sparse.csr_array((weight, (split + below * len(self.priority), column)), shape=shape)

    def split(self, region: Region, split: int, values: Floats) -> tuple[Region, Region]:
        if split >= self._count:
            index = split - self._count
            value = np.floor(values[self.integers[index]] + WHOLE)
            value = np.clip(value, region.lower[index], region.upper[index] - 1)
            upper, lower = region.upper.copy(), region.lower.copy()
            upper[index], lower[index] = value, value + 1
            return Region(region.open, region.lower, upper), Region(
                region.open, lower, region.upper
            )
        below, above = region.open.copy(), region.open.copy()
        below[split : self._past[split]] = False
        above[self._first[split] : split] = False
        return Region(below, region.lower, region.upper), Region(above, region.lower, region.upper)

    def positions(self, columns: Ints) -> Ints:
        """Of options among the options, and of plain integers among those."""
        found = np.zeros(len(self._variables), dtype=np.int64)
        for each in (self._options, self.integers):
            found[each] = np.arange(len(each))
        return found[columns]

    def steps_in(self, cost: Floats) -> Floats:
        """For each split, how much dearer one side is than the other, but never 0."""
        steps = np.abs(np.diff(cost[self._options], prepend=0)) * (
            self._first < np.arange(self._count)
        )
        prices = np.append(steps, np.abs(cost[self.integers]))
        return np.where(prices > 0, prices, prices.max(initial=0) / 10 or 1)

    def any_split(self, region: Region) -> int | None:
        """A split with something on both sides, or None if the region holds a single plan."""
        total = np.concatenate([[0], region.open.cumsum()])
        later = region.open & (total[:-1] > total[self._first])
        splits = np.flatnonzero(np.concatenate([later, region.lower < region.upper]))
        return int(splits[0]) if len(splits) else None

    def only_plan(self, region: Region) -> Floats:
        """The whole-numbered columns' values in a region that holds a single plan."""
        values = np.zeros(len(self._variables))
        values[self._options], values[self.integers] = region.open, region.lower
        return values

    def with_feeder_of(self, plan: Plan) -> Region:
        """In a model of the feeder alone: the region that holds just this plan."""
        is_open: list[bool] = []
        circuits, upgrades = plan.circuits.tolist(), plan.built[UPGRADE_KIND].tolist()
        for (period, line), count in self._investment.lines.items():
            if len(count.levels) > 1:
                types = [upgrades[period][e] > 0 for e in getattr(count, "upgrades", ())]
                built = None if any(types) else circuits[period][line]
                is_open += [e == built for e in count.levels[: len(count.levels) - len(types)]]
                is_open += types
        for each in self._investment.switchings:
            is_open += [True] * len(each.levels) * (len(each.levels) > 1)
        units = np.array(
            [plan.built[kind][key] for kind, key in self._investment.units],
            dtype=float,
        )
        return Region(np.array(is_open, dtype=bool), units, units)
