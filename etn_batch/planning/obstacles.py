"""Why a proof may stay out of reach, however long it runs."""

from enum import StrEnum, auto
from typing import NamedTuple


class Cause(StrEnum):
    RELAXATION_GAP = auto()  # the second-order cone relaxation is not exact
    BAD_SCALING = auto()
    LINE_CAP = auto()
    SIZE = auto()
    OTHER = auto()


class Obstacle(NamedTuple):
    """Code asks for the `cause`. The `words` are for the user, and follow "Not proven:"."""

    cause: Cause
    words: str


NOT_TIGHT = Obstacle(
    Cause.RELAXATION_GAP,
    "the bound lets lines waste power and ignores the angles in loops, and here that gains"
    " something which no real flow does",
)
