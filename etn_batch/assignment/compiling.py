"""Plain loops as machine code. Loading numba takes longer than a small case does without it."""

import logging
import sys
import time
from collections.abc import Callable
from functools import cache
from inspect import getmembers, isfunction
from types import ModuleType
from typing import Any

from etn_batch.assignment import kernel, quickest

log = logging.getLogger(__name__)

PLAIN_STEPS = 50_000
_compiling_seconds: list[float] = []
_loaded: set[object] = set()


def working_time() -> float:
    """A clock for time limits. It stands still while code is compiled, once on a machine."""
    return time.monotonic() - sum(_compiling_seconds)


def once_worth_it(function: Callable[..., Any], work: int) -> Callable[..., Any]:
    """As plain Python while calls of about so many steps take less than loading numba does."""
    done = 0

    def call(*arguments: Any) -> Any:
        nonlocal done
        done += work
        is_slow = done > PLAIN_STEPS or function in _loaded
        return (compiled(function) if is_slow else function)(*arguments)

    return call


@cache
def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """The first call on a machine compiles it, and later ones read it from numba's cache.

    The helpers that a module names in `MAKE_NO_ARRAYS` do without counting references to arrays,
    which would take half of all the time.
    """
    fast = None

    def call(*arguments: Any) -> Any:
        nonlocal fast
        if fast is None:
            log.info("loading compiled loops: %s", function.__name__)
            started, fast = time.monotonic(), _for_numba(function)
            fast.compile(tuple(map(fast.typeof_pyval, arguments)))
            _compiling_seconds.append(time.monotonic() - started)
            _loaded.add(function)
        return fast(*arguments)

    return call


def _for_numba(function: Callable[..., Any]) -> Any:
    import numba

    for module in {quickest, kernel, sys.modules[function.__module__]}:
        _register_helpers(module)
    try:
        return numba.njit(function, cache=True, error_model="numpy")
    except RuntimeError:  # there is no folder to write the cache to
        return numba.njit(function, error_model="numpy")


@cache
def _register_helpers(module: ModuleType) -> None:
    from numba.extending import register_jitable

    for name, function in getmembers(module, isfunction):
        if function.__module__ == module.__name__:
            counts = name not in getattr(module, "MAKE_NO_ARRAYS", ())
            register_jitable(error_model="numpy", _nrt=counts)(function)
