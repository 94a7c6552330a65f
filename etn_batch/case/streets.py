"""Which links are the two directions of one street."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator, Mapping


def street_pairs(ends: Mapping[int, tuple[Hashable, Hashable]]) -> Iterator[tuple[int, int]]:
    """Each link pairs with the earliest free one in the other direction. A loop has none."""
    waiting: dict[tuple[Hashable, Hashable], deque[int]] = defaultdict(deque)
    for link, (start, end) in ends.items():
        if start != end and (opposite := waiting[end, start]):
            yield opposite.popleft(), link
        else:
            waiting[start, end].append(link)
