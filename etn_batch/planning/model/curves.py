"""The convex constraints that a linear model still has to be held to, by tangents."""

from dataclasses import dataclass

from etn_batch.planning.model.counts import Expr, Range


@dataclass(frozen=True)
class Parabola:
    """above ≥ steepness · x² / per, with `per` positive.

    A unit of `above` costs about `weight`, and x / per is `likely` to lie in that range.
    """

    above: Expr
    x: Expr
    steepness: float
    weight: float
    likely: Range
    per: Expr = 1


@dataclass(frozen=True)
class Cone:
    """√(p² + q²) ≤ limit."""

    p: Expr
    q: Expr
    limit: Expr
