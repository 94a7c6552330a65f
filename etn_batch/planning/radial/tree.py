"""A radial feeder with all its options, as the arrays that the sweeps take."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from etn_batch.assignment.compiling import once_worth_it
from etn_batch.case.arrays import Floats, Ints
from etn_batch.case.corridors import as_corridors
from etn_batch.case.feeder import Feeder
from etn_batch.planning.model.limits import voltage_ranges
from etn_batch.planning.model.radial import radial_order
from etn_batch.planning.radial import sweeps
from etn_batch.planning.radial.parallel import Rows, combined
from etn_batch.planning.radial.sweeps import Box, Branches, P, Point, Q

# Stands in for an impedance of 0 where options are mixed.
NO_IMPEDANCE = 1e-30


class RadialTree:
    """Its lines are in outward order. `rows` has the case's lines in each, and `bus` where it ends.

    A tap at a line's end becomes a further line of no impedance. That has no `rows`, and the `bus`
    of the line before it is -1. Voltages are counted in the slack bus's, and squared under ac.
    """

    def __init__(self, feeder: Feeder, options: Floats, counts: Ints, hours: int) -> None:
        """`options` is r, x, p_max and s_max × the closed lines × their `counts` of options."""
        feeder, rows, options, counts = _by_corridor(feeder, options, counts)
        model, order = feeder.model, radial_order(feeder)
        power, base = 1 + model.is_exact, feeder.base_voltage
        taps, volts = feeder.tap_range**power, (np.array(voltage_ranges(feeder)) / base) ** power
        is_split = feeder.turned & (taps != 1).any(axis=0)
        line = np.repeat(order.outward, 1 + is_split[order.outward])
        is_tap = np.append(False, line[1:] == line[:-1])[: len(line)]
        is_inner = is_split[line] & ~is_tap
        self.rows = [() if tap else rows[e] for e, tap in zip(line, is_tap, strict=True)]
        self.bus = np.where(is_inner, -1, feeder.end[line])
        feeding = np.full(len(feeder.buses), -1)
        feeding[self.bus[~is_inner]] = np.flatnonzero(~is_inner)
        parent = np.where(is_tap, np.arange(len(line)) - 1, feeding[feeder.start[line]])
        self.ratios = np.where(is_tap, 1 / taps[::-1, line], np.where(is_inner, 1, taps[:, line]))
        self.moving = np.flatnonzero(self.ratios[0] < self.ratios[1])
        self.volts = volts[:, feeder.end[line]] * np.where(is_inner, taps[:, line], 1)
        self.slack = order.fed_by[feeder.end[line]]
        own = np.where(
            is_tap[:, None], np.array([0, 0, np.inf, np.inf])[:, None, None], options[:, line]
        )
        own[:2] *= model.has_voltages / base**2
        self.one_way, self.has_voltages = feeder.one_way[line], model.has_voltages
        self.branches = Branches(
            parent,
            volts[0, feeder.start[line]] * (parent < 0),
            np.where(self.ratios[0] < self.ratios[1], np.nan, self.ratios[0]),
            float(power),
            model.is_exact,
            np.where(is_tap, 1, counts[line]),
            *np.ascontiguousarray(own),
        )
        work = hours * len(line)
        self._power_flow, self._fill_box, self._least_figure = (
            _quiet(once_worth_it(each, 5 * work))
            for each in (sweeps.power_flow, sweeps.fill_box, sweeps.least_figure)
        )
        # With no voltages, a flow is the sum of the loads beyond it, and no sweep need be compiled.
        self._beyond = None if model.has_voltages or len(self.moving) else _beyond(parent)

    def at_lines(self, by_bus: Floats) -> Floats:
        """From … × buses to … × the lines that end there."""
        return np.ascontiguousarray(np.where(self.bus >= 0, by_bus[..., self.bus], 0))

    def box(self, loads: Floats) -> Box:
        """For net loads within the least and the most × P and Q × hours × lines."""
        box = Box(loads[:, 0].copy(), loads[:, 1].copy(), np.ascontiguousarray(self.volts))
        self._fill_box(self.branches, box)
        for each in (box.p, box.q):
            each[0] = np.where(self.one_way, np.maximum(each[0], 0), each[0])
        return box

    def flow(self, shares: Floats, loads: Floats, controlled: Floats) -> Point:
        """`shares` is hours × lines × options, whose conductances add up. `loads` is P and Q."""
        if self._beyond is not None:
            p, q = ((self._beyond @ each.T).T for each in loads)
            return Point(0 * p, 0 * p, p, q, 1 + 0 * p)
        branches, whole = self.branches, shares.argmax(axis=2)[..., None]
        impedances = []
        for z in (branches.r, branches.x):
            mixed = 1 / (shares / np.maximum(z, NO_IMPEDANCE)).sum(axis=2)
            chosen = np.take_along_axis(np.broadcast_to(z, shares.shape), whole, 2)[..., 0]
            is_whole = (shares.max(axis=2) > 1 - 1e-7) | (np.ptp(z, axis=1) == 0)
            impedances.append(np.where(is_whole, chosen, mixed))
        r, x = impedances
        point = Point(r, x, 0 * r, 0 * r, 1 + 0 * r)
        point.v[:, self.moving] = np.maximum(controlled, sweeps.COLLAPSED * branches.is_lossy)
        self._power_flow(branches, point, *loads)
        return point

    def least_figure(
        self,
        at: tuple[Point, Box],
        hours: Ints,
        weights: Floats,
        lines: Ints,
        counts: Sequence[float],
    ) -> tuple[Floats, Floats, float]:
        """See `sweeps.least_figure`. The lines must have one slack bus."""
        if (beyond := self._beyond) is not None:
            slopes = np.zeros((3, len(hours), len(self.rows)))
            for line in lines.tolist():
                fed = beyond.indices[beyond.indptr[line] : beyond.indptr[line + 1]]
                slopes[:2, :, fed] += np.outer([counts[P], counts[Q]], weights)[..., None]
            return slopes, np.zeros(self.branches.r.shape), 0
        first, past = (
            int(self.slack.searchsorted(self.slack[lines[0]], e)) for e in ("left", "right")
        )
        given = hours, weights, lines, np.array(counts, dtype=float), first, past
        return self._least_figure(self.branches, *at, *given)


def _beyond(parent: Ints) -> sparse.csr_array:
    """Lines × lines, with a 1 at each line itself and at all that it feeds."""
    fed = above = np.arange(len(parent))
    pairs = [(above, fed)]
    while (goes_on := parent[above] >= 0).any():
        above, fed = parent[above[goes_on]], fed[goes_on]
        pairs.append((above, fed))
    rows, columns = np.hstack(pairs)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(parent),) * 2)


def _by_corridor(
    feeder: Feeder, options: Floats, counts: Ints
) -> tuple[Feeder, list[Rows], Floats, Ints]:
    """The same, with lines in parallel as one. Options that a line lacks repeat its first."""
    corridors = as_corridors(feeder)
    assert corridors
    first = np.unique(corridors.of_line, return_index=True)[1]
    rows: list[Rows] = [(row,) for row in feeder.rows[first].tolist()]
    widths, tables = counts[first], {}
    for at, lines in corridors.in_parallel.items():
        own = [options[:, line, : counts[line]] for line in lines]
        tables[at] = combined(own, feeder.model.has_voltages)
        rows[at], widths[at] = tuple(feeder.rows[lines].tolist()), tables[at].shape[1]
    places = np.arange(max(widths.max(initial=1), options.shape[2]))
    wide = options[:, first][..., np.where(places < options.shape[2], places, 0)]
    for at, table in tables.items():
        wide[:, at] = table[:, np.where(places < widths[at], places, 0)]
    return corridors.radial, rows, wide, widths


def _quiet(function: Callable[..., Any]) -> Callable[..., Any]:
    """As plain Python, the sweeps would warn of the infinite ranges that they expect."""
    return np.errstate(all="ignore")(function)
