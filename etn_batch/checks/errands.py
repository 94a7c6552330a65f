"""Parts of a check that do not depend on each other, so that other workers can take some."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Part = TypeVar("Part")
Answer = TypeVar("Answer")


class Errands:
    """This one has nobody to send."""

    has_runners = False

    def each(
        self,
        parts: Sequence[Part],
        here: Callable[[Part], Answer],
        there: Callable[[Any, Part], Answer],
        after: float = 0,
    ) -> Iterator[tuple[Part, Answer]]:
        """In any order. `there` does the same as `here`, given another worker's checker.

        It must be picklable. Others are asked only `after` so many seconds.
        """
        return ((part, here(part)) for part in parts)
