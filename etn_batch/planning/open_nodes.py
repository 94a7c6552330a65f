"""An unfinished proof as plain data, and the messages in which it travels. See docs/method.md."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from pydantic import BaseModel, ConfigDict

from etn_batch.case.plan import Purchases
from etn_batch.planning.obstacles import Cause, Obstacle

# Raise it when nodes come to mean something else, or a fault is found in their bounds.
NODES_VERSION = 1


class WarmStart(BaseModel):
    """The nodes' bases and added rows. `seal` is a digest of them and of their programme."""

    model_config = ConfigDict(frozen=True)

    seal: str
    packed: str


class OpenNodes(BaseModel):
    """Every plan of a proof, or of a part of it, lies in a node or costs at least `closed`.

    Sums of money are in the user's units. `layout` is a digest of what the nodes' entries mean.
    `ranges` holds for the plans that cost at most `tightened_for`.
    """

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    version: int
    layout: str
    line_cap: int
    ranges: list[list[list[float]]] | None
    tightened_for: float
    unit_of_money: float
    cutoff: float
    closed: float
    count: int
    packed: str
    solved: int
    trials: int
    doubt: str
    cause: Cause = Cause.OTHER
    warm: WarmStart | None = None
    contingencies: tuple[tuple[int, int], ...] = ()
    by_cuts: bool = False

    @property
    def obstacle(self) -> Obstacle | None:
        return Obstacle(self.cause, self.doubt) if self.doubt else None


@dataclass(frozen=True)
class Progress:
    """All that is left of the proof, with what is lent. None if there is nothing to go on with."""

    nodes: OpenNodes | None


@dataclass(frozen=True)
class Pseudocosts:
    """Each split's gains and distances, by name. They steer other trees, and prove nothing."""

    by_split: Mapping[str, list[list[float]]] = field(default_factory=dict)

    def __or__(self, newer: "Pseudocosts") -> "Pseudocosts":
        return Pseudocosts({**self.by_split, **newer.by_split})


@dataclass(frozen=True)
class SharedNodes:
    """Nodes for another worker, with the best plan so far. They come back after `seconds`.

    Where a check is slow, the plan's cost, turnover and investment come as `sums` in its place.
    """

    name: str
    nodes: OpenNodes
    plan: Purchases | None
    seconds: float
    sums: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class ReturnedNodes:
    """What is left of a loan, and any better plan. With no `nodes`, it comes back as it went."""

    name: str
    nodes: OpenNodes | None = None
    plan: Purchases | None = None


@dataclass(frozen=True)
class SharedParts:
    """Other workers may take the parts of a check at these `places`, from the last one back.

    `work` is pickled, since only workers read it. These replace any that were shared before.
    """

    name: str = ""
    work: bytes = b""
    places: tuple[int, ...] = ()


@dataclass(frozen=True)
class DonePart:
    name: str
    place: int
    answer: bytes


@dataclass(frozen=True)
class Helpers:
    """So many workers wait for loans."""

    count: int


@dataclass(frozen=True)
class Recall:
    """Tells a helper that the proof has ended."""


@dataclass(frozen=True)
class Hurry:
    """Tells a helper to bring its nodes back, since a check is waiting."""


News = Progress | SharedNodes | SharedParts | Pseudocosts
Mail = ReturnedNodes | DonePart | Helpers | Recall | Hurry


class Exchange:
    """A proof's contact with earlier runs, other scenarios and other workers. This one has none."""

    is_heard = False
    stored: OpenNodes | None = None
    pseudocosts = Pseudocosts()

    def send(self, message: News) -> None:
        """Any message may get lost."""

    def receive(self, wait: float = 0) -> Iterator[Mail]:
        """All that has come. It waits so many seconds for the first."""
        return iter(())
