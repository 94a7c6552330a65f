"""Numbers as planners read them: with thousands separators, and never with an exponent."""

from decimal import Decimal
from math import isfinite


def amount(value: float, digits: int = 7, *, signed: bool = False) -> str:
    """To so many significant digits, or to a whole number if that has more: 150,632,612."""
    sign, value = "+" * signed, value + 0.0  # the sum turns -0 into 0
    if not isfinite(value) or abs(value) >= 10**digits:
        return f"{value:{sign},.0f}"
    return f"{Decimal(f'{value:.{digits}g}'):{sign},f}"
