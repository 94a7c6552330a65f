"""What a sweep means: which purchases are safe, when others are needed, and what drives cost."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from statistics import fmean

from etn_batch.case.plan import Purchases
from etn_batch.case.schema import Case
from etn_batch.report.tables.stored_run import Outcome, StoredRun
from etn_batch.sweep.config.axes import Value, is_text_axis
from etn_batch.sweep.store.result import Trials, plan_id

DEMAND_AXES = ("demand_increase", "demand.trips")
VOID = "Where a row is switched off, a plan's purchases for it are neither built nor paid for."


def assets_of(case: Case) -> dict[str, list[str]]:
    """Only the kinds that such a case has."""
    assets = {"road": [link.link for link in case.links]}
    if case.buses:
        assets["charger"] = [link.link for link in case.links if link.bus]
        assets["generator"] = [site.generator for site in case.generators]
        assets["line"] = [line.line for line in case.lines]
    if case.stations:
        assets["station"] = [station.station for station in case.stations]
    return assets


def added_in_all(purchases: Purchases) -> Counter[tuple[str, str]]:
    """What a plan adds to each (kind, asset), over all periods."""
    added: Counter[tuple[str, str]] = Counter()
    for purchase in purchases:
        added[purchase.kind, purchase.asset] += purchase.added
    return added


def with_plans(results: StoredRun) -> list[Outcome]:
    return [each for each in results.outcomes if each.result.has_plan]


def leading_axis(results: StoredRun) -> str | None:
    """The axis of demand; or else the first one of numbers."""
    manifest = results.manifest
    axes = [a for a in manifest.axes if not is_text_axis(a) and a not in manifest.sampled]
    return next((axis for axis in (*DEMAND_AXES, *axes) if axis in axes), None)


@dataclass(frozen=True)
class AssetUse:
    """`first_at` and `always_from` are values of the leading axis."""

    kind: str
    asset: str
    scenarios: int
    least: int
    most: int
    first_at: float | None
    always_from: float | None


def asset_use(results: StoredRun) -> list[AssetUse]:
    """Every asset, most often bought first."""
    planned, axis = with_plans(results), leading_axis(results)
    at_level = Counter(each.entry.values[axis] if axis else None for each in planned)
    levels = sorted(level for level in at_level if level is not None)
    amounts = defaultdict(list)
    bought_at: dict[tuple[str, str], Counter[float | None]] = defaultdict(Counter)
    for each in planned:
        for key, added in added_in_all(each.result.purchases).items():
            amounts[key].append(added)
            bought_at[key][each.entry.values[axis] if axis else None] += 1
    uses = []
    for kind, assets in assets_of(results.manifest.case).items():
        for asset in assets:
            counts, bought = amounts[kind, asset], bought_at[kind, asset]
            always_from = None
            for level in reversed(levels):
                if bought[level] < at_level[level]:
                    break
                always_from = level
            least = min(counts) if counts and len(counts) == len(planned) else 0
            first = next((level for level in levels if bought[level]), None)
            uses.append(
                AssetUse(
                    kind, asset, len(counts), least, max(counts, default=0), first, always_from
                )
            )
    return sorted(uses, key=lambda use: -use.scenarios)


@dataclass(frozen=True)
class Effect:
    """`mean_cost` maps each value of the axis to the mean cost there."""

    axis: str
    mean_cost: dict[Value, float]

    @property
    def swing(self) -> float:
        return max(self.mean_cost.values()) - min(self.mean_cost.values())


def axis_effects(results: StoredRun) -> list[Effect]:
    """Largest swing first. Means are over like scenarios, so that a missing plan skews nothing."""
    grid = [each for each in with_plans(results) if not each.entry.one_off]
    axes = [
        axis
        for axis in results.manifest.axes
        if len({each.entry.values[axis] for each in grid}) > 1
    ]
    effects = []
    for axis in (axis for axis in axes if axis not in results.manifest.sampled):
        values = {each.entry.values[axis] for each in grid}
        # An axis that varies together with this one is fixed by it, and is not held equal.
        others = [
            o
            for o in axes
            if len({(e.entry.values[axis], e.entry.values[o]) for e in grid}) > len(values)
        ]
        lines: dict[tuple[float | None, ...], dict[float, float]] = defaultdict(dict)
        for each in grid:
            if (
                value := each.entry.values[axis]
            ) is not None and each.result.total_cost is not None:
                lines[tuple(each.entry.values[other] for other in others)][value] = (
                    each.result.total_cost
                )
        fullest = max(lines.values(), key=len)
        alike = [line for line in lines.values() if fullest.keys() <= line.keys()]
        if len(fullest) > 1:
            effects.append(
                Effect(
                    axis, {value: fmean(line[value] for line in alike) for value in sorted(fullest)}
                )
            )
    return sorted(effects, key=lambda effect: -effect.swing)


@dataclass(frozen=True)
class Regret:
    """One plan against the cheapest known in each scenario. None: it cannot serve that one."""

    plan_of: str
    by_scenario: list[float | None]

    @property
    def fails(self) -> int:
        return self.by_scenario.count(None)

    @property
    def worst(self) -> float:
        return max((regret for regret in self.by_scenario if regret is not None), default=0)

    def verdict(self) -> str:
        """What to say of the plan if it is the safest."""
        if self.fails:
            return (
                f'No plan serves every scenario. That of "{self.plan_of}" fails in the fewest:'
                f" {self.fails}."
            )
        return (
            f'The plan of "{self.plan_of}" serves every scenario, and has the least worst regret:'
            f" {self.worst:,.6g}."
        )


def regrets(results: StoredRun) -> tuple[list[Outcome], list[Regret]]:
    """The scenarios in which every plan was tried, and the distinct plans, safest first."""
    planned = with_plans(results)
    owners: dict[str, str] = {}
    for each in planned:
        owners.setdefault(plan_id(each.result.purchases), each.entry.name)
    tried, columns = [], []
    for each in planned:
        trials = results.store.beside(each.entry.key, Trials)
        if trials and owners.keys() <= trials.costs.keys():
            costs = [trials.costs[plan] for plan in owners]
            best = min((cost for cost in costs if cost is not None), default=0)
            tried.append(each)
            columns.append([None if cost is None else cost - best for cost in costs])
    rows = [
        Regret(name, list(row))
        for name, row in zip(owners.values(), zip(*columns, strict=True), strict=False)
    ]
    return tried, sorted(rows, key=lambda regret: (regret.fails, regret.worst))
