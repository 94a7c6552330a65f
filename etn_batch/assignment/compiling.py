"""The kernel as machine code. Loading numba takes longer than a small case does without it."""

from collections.abc import Callable
from functools import cache
from inspect import getmembers, isfunction
from typing import Any

from etn_batch.assignment import kernel, quickest

# These can do without counting references to arrays, which would take half of all the time.
MAKE_NO_ARRAYS = (kernel.set_flow, kernel.cost_of, kernel.shift, kernel.step, quickest.grow)


@cache
def compiled(function: Callable[..., Any]) -> Any:
    """The first call on a machine compiles it, and later ones read it from numba's cache."""
    import numba

    _register_helpers()
    try:
        return numba.njit(function, cache=True, error_model="numpy")
    except RuntimeError:  # there is no folder to write the cache to
        return numba.njit(function, error_model="numpy")


@cache
def _register_helpers() -> None:
    from numba.extending import register_jitable

    for module in (quickest, kernel):
        for _, function in getmembers(module, isfunction):
            if function.__module__ == module.__name__:
                counted = function not in MAKE_NO_ARRAYS
                register_jitable(error_model="numpy", forceinline=True, _nrt=counted)(function)
