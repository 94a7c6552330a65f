"""Plain loops as machine code. Loading numba takes longer than a small case does without it."""

import time
from collections.abc import Callable
from functools import cache
from inspect import getmembers, isfunction
from typing import Any

from etn_batch.assignment import kernel, quickest

# These can do without counting references to arrays, which would take half of all the time.
MAKE_NO_ARRAYS = (
    kernel.set_flow,
    kernel.cost_of,
    kernel.shift,
    kernel.step,
    kernel.unsettled_time,
    kernel.gains_throughout,
    quickest.grow,
)
_compiling_seconds: list[float] = []


def working_time() -> float:
    """A clock for time limits. It stands still while code is compiled, once on a machine."""
    return time.monotonic() - sum(_compiling_seconds)


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """The first call on a machine compiles it, and later ones read it from numba's cache."""
    fast = None

    def call(*arguments: Any) -> Any:
        nonlocal fast
        if fast is None:
            started, fast = time.monotonic(), _for_numba(function)
            fast.compile(tuple(map(fast.typeof_pyval, arguments)))
            _compiling_seconds.append(time.monotonic() - started)
        return fast(*arguments)

    return call


def _for_numba(function: Callable[..., Any]) -> Any:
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
                register_jitable(error_model="numpy", _nrt=function not in MAKE_NO_ARRAYS)(function)
