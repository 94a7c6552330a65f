"""The list of plans, against writing every plan out."""

from itertools import product

import numpy as np
import pytest

from etn_batch.planning.proof.listing import Linear, Listing


def test_just_the_plans_under_the_cutoff_stay_with_their_bounds():
    """Over two periods: the first two links are built alike, and the last is decided."""
    lower, upper = np.array([[0, 0, 0, 1], [1, 1, 0, 2]]), np.array([[1, 1, 2, 1], [3, 3, 2, 2]])
    dice = np.random.default_rng(0)
    lessons = [[Linear(*dice.normal(size=(2, 2, 4)), 9) for _ in range(2)] for _ in range(3)]
    bounds = {}
    for soon, late, first, last in product(range(2), range(1, 4), range(3), range(3)):
        counts = np.array([[soon, soon, first, 1], [late, late, last, 2]])
        figures = [
            [9 + (e.per_lane * counts + e.if_any * (counts > 0)).sum() for e in lesson]
            for lesson in lessons
        ]
        if first <= last:
            bounds[tuple(counts.flat)] = np.max(figures, axis=0).sum()
    cutoff = np.median([*bounds.values()])
    listing = Listing([[0, 1], [2]], lower, upper, 2)
    for some in (lessons[:2], lessons[2:]):
        listing.learn(some, cutoff)
    assert listing.least == pytest.approx(min(bounds.values()))
    left = zip(*listing.take_cheapest(len(listing)), strict=True)
    assert {tuple(counts.flat): parts.sum() for counts, parts in left} == pytest.approx(
        {plan: bound for plan, bound in bounds.items() if bound < cutoff}
    )
