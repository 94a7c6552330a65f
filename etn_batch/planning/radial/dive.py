"""From the master's fractional answer to a plan, and from a plan to a better one."""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from etn_batch.case.arrays import Floats, Ints
from etn_batch.case.kinds import CIRCUIT_KIND, UPGRADE_KIND
from etn_batch.planning.branching.decisions import WHOLE, Decisions, Region
from etn_batch.planning.model.counts import Choice
from etn_batch.planning.radial.master import Master

# Purchases are rounded together if they have at least this share of the largest stake.
SIMILAR = 0.25
# A station may need so many chargers more than the relaxation thinks.
MOST_MORE_CHARGERS = 3
# A plan is improved in at most so many passes, each of so many steps.
MOST_PASSES, MOST_STEPS = 3, 40
MOST_RETREATS = 8
# Stakes that add up to under so many times the cuts' error are all rounded in one step.
TRIFLE = 2
SITE, SWITCHING, OTHER, STATION = range(4)  # in the order of their turns


class WholeNumber(NamedTuple):
    """One whole number in one period: a choice among `options`, or else the plain `integer`.

    Both are positions in a region. A station's count also settles its options of size.
    """

    stage: int
    price: float
    options: Ints
    integer: int = -1
    asset: tuple[object, ...] = ()  # the same in every period; a site or a switching has none


class Dive:
    """`error` is what cuts may hide. Each method leaves the master at the plan that it returns."""

    def __init__(self, master: Master, decisions: Decisions) -> None:
        self._master, self._decisions, self.error = master, decisions, 0.0
        programme, prices = master.programme, master.prices(decisions)
        investment, first_integer = programme.model.investment, len(decisions.everything.open)
        at = decisions.positions(np.arange(len(programme.cost)))

        def places(variables: list[object]) -> Ints:
            return at[programme.columns(e for e in variables if not pyo.is_constant(e))]

        sites = set(places([*investment.opened.values()]).tolist())
        self._site_of = {
            int(count): int(site)
            for key, opened in investment.opened.items()
            for count, site in zip(
                places([investment.lanes[key].value]), places([opened]), strict=True
            )
            if count != site
        }
        sizes = {
            int(count): places(size.chosen)
            for key, (_, size) in investment.sizes.items()
            for count in places([investment.lanes[key].value])
        }
        choices = [
            (("line", row), e) for (_, row), e in investment.lines.items() if isinstance(e, Choice)
        ]
        self._purchases = [
            WholeNumber(OTHER if asset else SWITCHING, float(prices[own[1:]].min()), own, -1, asset)
            for asset, choice in (*choices, *(((), each) for each in investment.switchings))
            if len(own := places(choice.chosen))
        ]
        self._first_integer = len(self._purchases)
        assets = {
            int(e): (kind, entry)
            for kind, built in investment.built.items()
            for (_, entry), value in built.items()
            if programme.has(value) and kind not in (CIRCUIT_KIND, UPGRADE_KIND)
            for e in places([value])
        }
        self._purchases += [
            WholeNumber(
                SITE if e in sites else STATION if e in sizes else OTHER,
                float(prices[first_integer + e]),
                sizes.get(e, at[:0]),
                e,
                assets.get(e, ()),
            )
            for e in range(len(decisions.integers))
        ]
        self._assets: dict[object, list[int]] = {}
        for place, each in enumerate(self._purchases):
            if each.asset:
                self._assets.setdefault(each.asset, []).append(place)
        self._stages = np.array([each.stage for each in self._purchases], dtype=np.int64)
        self._integer = np.array([each.integer for each in self._purchases], dtype=np.int64)
        width = max([1, *(len(each.options) for each in self._purchases)])
        self._options = np.full((len(self._purchases), width), -1)
        for row, each in zip(self._options, self._purchases, strict=True):
            row[: len(each.options)] = each.options
        self._sites = np.flatnonzero(self._stages == SITE)
        self._columns = decisions.option_columns, decisions.integers

    def with_lanes(self, region: Region, lanes: Ints) -> Region:
        """Periods × links."""
        counts = self._master.programme.model.investment.lanes
        known = {key: e.value for key, e in counts.items() if self._master.programme.has(e.value)}
        at = self._decisions.positions(self._master.programme.columns(known.values()))
        return self._holding(region, self._first_integer + at, np.array([lanes[e] for e in known]))

    def with_every_site(self, region: Region) -> Region:
        return self._holding(region, self._sites, np.ones(len(self._sites)))

    def _with_sites(self, region: Region) -> Region:
        """As they are now. Left open, they would be mixed again to dodge each later rounding."""
        return self._holding(region, self._sites, self._levels()[self._sites].round())

    def with_no_device(self, region: Region) -> Region:
        units = np.arange(len(self._master.programme.model.investment.units))
        return self._holding(region, self._first_integer + units, np.zeros(len(units)))

    @property
    def is_whole(self) -> bool:
        return not len(self._unsettled())

    def improved(self, region: Region) -> float:
        """From the master's plan, by steps of one asset within the region, while any gains."""
        master, levels = self._master, self._levels().round()
        held = np.flatnonzero([bool(each.asset) for each in self._purchases])

        def region_of(levels: Floats) -> Region:
            return self._holding(region, held, levels[held])

        for _ in range(MOST_PASSES):
            cost = before = self._raised(region_of(levels), np.inf)
            for step in self._steps(levels):
                trial = levels.copy()
                trial[[*step]] = [*step.values()]
                wanted = cost - self.error / 50
                if self._estimate(region_of(trial), wanted) < wanted:
                    found = master.raised(wanted, self.error / 2, to_the_end=True)
                    if found < wanted and self.is_whole:
                        levels, cost = self._levels().round(), found
            if cost > before - self.error / 2:
                break
        self._decisions.confine(master, region_of(levels))
        return master.raised(np.inf, self.error, to_the_end=True)

    def _steps(self, levels: Floats) -> list[dict[int, float]]:
        """One fewer up to some period, or one more from it on. Only those that may gain."""
        master, (options, integers) = self._master, self._columns
        by_option = master.feeder.option_costs(master.values, master.programme.cost)[options]
        by_integer = master.reduced_costs()[integers]
        found: list[tuple[float, dict[int, float]]] = []
        for periods in self._assets.values():
            own, now = self._purchases[periods[0]], levels[periods]
            for at, level in enumerate(now):
                others = (level - 1, level + 1) if own.integer >= 0 else range(len(own.options))
                for other in others:
                    span = periods[at:] if other > level else periods[: at + 1]
                    step = {e: other for e in span if levels[e] == level}
                    parts = [self._purchases[e] for e in step]
                    if own.integer >= 0:
                        gain = (level - other) * by_integer[[e.integer for e in parts]].sum()
                        gain = own.price * (other < level) if own.stage == STATION else gain
                        is_offered = 0 <= other <= self._decisions.everything.upper[own.integer]
                    else:
                        ends = np.array([e.options[[int(level), int(other)]] for e in parts])
                        gain, is_offered = (by_option[ends] @ [1, -1]).sum(), True
                    if is_offered and gain > self.error / 20:
                        found.append((-gain, step))
        return [step for _, step in sorted(found, key=lambda each: each[0])[:MOST_STEPS]]

    def rounded(self, region: Region, cutoff: float) -> float:
        """The cost is at least `cutoff` if no plan under it is found."""
        cost, path, retreats = self._raised(region, cutoff), [region], 0
        while cost < cutoff:
            if len(open_ones := self._unsettled()):
                stage = self._stages[open_ones].min()
                wanted = open_ones[self._stages[open_ones] == stage]
                within = path[-1] if stage == SITE or retreats else self._with_sites(path[-1])
                path.append(self._next(within, wanted, cost, cutoff))
                cost = self._raised(path[-1], cutoff, only_limits=stage == STATION)
            else:
                cost = self._master.raised(cutoff, self.error, to_the_end=True)
                if cost < cutoff and self.is_whole:
                    break
            # New cuts can rule out what was settled before them.
            retreats += cost == np.inf
            while cost == np.inf and len(path) > 1 and retreats <= MOST_RETREATS:
                path.pop()
                cost = self._raised(path[-1], cutoff, only_limits=True)
        return cost

    def _next(self, region: Region, wanted: Ints, cost: float, cutoff: float) -> Region:
        """With the largest stakes rounded together if that costs little, or else the largest."""
        levels, stakes = self._levels(), self._stakes()
        batch = wanted[np.argsort(-stakes[wanted], kind="stable")]
        stage = self._purchases[batch[0]].stage
        is_trifling = stage == OTHER and stakes[batch].sum() < TRIFLE * self.error
        if is_trifling and (trial := self._all_at_once(region, cost + TRIFLE * self.error)):
            return trial
        is_alone = stage in (SITE, STATION)
        batch = batch[: 1 if is_alone else (stakes[batch] >= SIMILAR * stakes[batch[0]]).sum()]
        while len(batch) > 1:
            trial = self._holding(region, batch, np.round(levels[batch]))
            if self._estimate(trial, fair := cost + stakes[batch].sum() / 2) < fair:
                return trial
            batch = batch[: len(batch) // 2]
        return self._better_side(region, int(batch[0]), levels[batch[0]], cutoff)

    def _all_at_once(self, region: Region, fair: float) -> Region | None:
        """Those that are whole are held too, since each round of cuts would unsettle the next."""
        held = np.flatnonzero(self._stages == OTHER)
        for levels in (self._levels().round(), np.ceil(self._levels(highest=True) - WHOLE)):
            if self._estimate(trial := self._holding(region, held, levels[held]), fair) < fair:
                return trial
        return None

    def rounded_up(self, region: Region) -> float:
        """Quickly, with little thought of cost: more seldom hurts."""
        self._decisions.confine(self._master, region)
        cost = self._master.raised(np.inf, np.inf, to_the_end=True)
        while cost < np.inf and len(open_ones := self._unsettled()):
            levels = np.ceil(self._levels(highest=True)[open_ones] - WHOLE)
            for more in range(MOST_MORE_CHARGERS + 1):
                is_station = self._stages[open_ones] == STATION
                trial = self._holding(region, open_ones, levels + more * is_station)
                if self._estimate(trial, np.inf) < np.inf:
                    break
            self._decisions.confine(self._master, region := trial)
            cost = self._master.raised(np.inf, np.inf, to_the_end=True)
        return cost

    def _better_side(self, region: Region, purchase: int, level: float, cutoff: float) -> Region:
        own, below = self._purchases[purchase], np.floor(level + WHOLE)
        if own.stage == STATION:
            levels = below + np.arange(MOST_MORE_CHARGERS + 1)
        else:
            levels = np.arange(len(own.options)) if own.integer < 0 else below + np.arange(2)
            levels = levels[np.argsort(np.abs(levels - level), kind="stable")][:4]
        best, least = None, cutoff
        for each in levels:
            trial = self._holding(region, np.array([purchase]), np.array([each]))
            # Another layout moves the load far from where the cuts were made.
            is_site = own.stage == SITE
            cost = self._raised(trial, least, True) if is_site else self._estimate(trial, least)
            if cost < least:
                best, least = trial, cost
            elif best and own.stage == STATION:
                break
        return best or trial

    def _values(self) -> tuple[Floats, Floats]:
        """By purchase: its options' shares and its integer, with 0 for any that it lacks."""
        options, integers = (np.append(self._master.values[e], 0) for e in self._columns)
        return options[self._options], integers[self._integer]

    def _levels(self, highest: bool = False) -> Floats:
        """Each integer, and each choice's middle option or its highest in use."""
        shares, integers = self._values()
        below = (shares.cumsum(axis=1) < (1 - WHOLE if highest else 0.55)) & (self._options >= 0)
        chosen = np.where(self._stages == SWITCHING, shares.argmax(axis=1), below.sum(axis=1))
        return np.where(self._integer >= 0, integers, chosen)

    def _apart(self) -> Floats:
        """How far each is from whole."""
        shares, integers = self._values()
        unchosen = (1 - shares.max(axis=1)) * (self._options[:, 0] >= 0)
        return np.asarray(np.maximum(np.abs(integers - integers.round()), unchosen))

    def _stakes(self) -> Floats:
        return self._apart() * [each.price for each in self._purchases]

    def _unsettled(self) -> Ints:
        return np.flatnonzero(self._apart() > 10 * WHOLE)

    def _holding(self, region: Region, purchases: Ints, levels: Floats) -> Region:
        is_open, lower, upper = region.open.copy(), region.lower.copy(), region.upper.copy()
        held, integers = levels.astype(int), self._integer[purchases]
        for at in np.flatnonzero(integers >= 0).tolist():
            integer = int(integers[at])
            held[at] = min(max(held[at], lower[integer]), upper[integer])
            lower[integer] = upper[integer] = held[at]
            if (site := self._site_of.get(integer)) is not None:
                lower[site] = upper[site] = held[at] > 0
        options = self._options[purchases]
        chosen = np.minimum(held, (options >= 0).sum(axis=1) - 1)[:, None]
        is_open[options[(options >= 0) & (np.arange(options.shape[1]) != chosen)]] = False
        return Region(is_open, lower, upper)

    def _estimate(self, region: Region, cutoff: float) -> float:
        self._decisions.confine(self._master, region)
        return self._master.estimate(cutoff)

    def _raised(self, region: Region, cutoff: float, only_limits: bool = False) -> float:
        self._decisions.confine(self._master, region)
        return self._master.raised(cutoff, np.inf if only_limits else self.error, only_limits)
