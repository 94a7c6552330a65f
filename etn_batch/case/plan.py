"""A plan: what is bought, and when."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from etn_batch.case.network import Ints, Network
from etn_batch.case.schema import ASSETS, KINDS


@dataclass(frozen=True)
class Purchase:
    kind: str
    asset: str
    added: int
    period: str = ""


Purchases = tuple[Purchase, ...]


def is_void(purchase: Purchase, switched_off: Collection[tuple[str, str]]) -> bool:
    """A row that a scenario switches off takes its purchases with it: not built, and not paid."""
    rows = (ASSETS[purchase.kind].sheet, purchase.asset), ("periods", purchase.period)
    return any(row in switched_off for row in rows)


@dataclass(frozen=True, eq=False)
class Plan:
    """`built[kind][period, asset]` counts everything added up to and in that period."""

    built: dict[str, Ints]

    @classmethod
    def of(cls, network: Network, purchases: Iterable[Purchase] = ()) -> "Plan":
        periods = network.periods
        built = {
            kind: np.zeros((len(periods), len(offer.assets)), dtype=np.int64)
            for kind, offer in network.offers.items()
        }
        for purchase in (each for each in purchases if not is_void(each, network.switched_off)):
            first = periods.index(purchase.period) if purchase.period else 0
            kind, asset = network.position(purchase.kind, purchase.asset)
            built[kind][first:, asset] += purchase.added
        return cls(built)

    @property
    def key(self) -> bytes:
        return b"".join(self.built[kind].tobytes() for kind in sorted(self.built))

    def replacing(self, kind: str, built: Ints) -> "Plan":
        return Plan({**self.built, kind: built})

    def with_one_fewer(self, kind: str, asset: Any) -> "Plan":
        """Without the one that is bought last."""
        fewer = self.built[kind].copy()
        fewer[:, asset] = np.minimum(fewer[:, asset], fewer[-1, asset] - 1)
        return self.replacing(kind, fewer)

    def added(self, kind: str) -> Ints:
        return np.diff(self.built[kind], axis=0, prepend=0)

    def purchases(self, network: Network) -> tuple[Purchase, ...]:
        found = []
        for kind in network.offers:
            added = self.added(kind)
            found += [
                Purchase(
                    *network.named(kind, asset), int(added[period, asset]), network.periods[period]
                )
                for asset, period in np.argwhere(added.T)
            ]
        return tuple(sorted(found, key=lambda purchase: KINDS.index(purchase.kind)))
