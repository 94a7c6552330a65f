"""Plain loops as machine code. Loading numba takes longer than a small case does without it."""

import hashlib
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from inspect import getmembers, getsource, isfunction
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from etn_batch import clock
from etn_batch.assignment import curves, kernel, quickest

log = logging.getLogger(__name__)

PLAIN_STEPS = 50_000
# Compiling counts against a time limit, except where it would take these last seconds.
LAST_SECONDS = 5.0
# It cannot be stopped and is needed only once, so a worker is given this long for it.
MOST_SECONDS = 120
_loaded: set[object] = set()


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
    """The first call on a machine compiles it, and later ones read it from numba's cache."""
    fast = None

    def call(*arguments: Any) -> Any:
        nonlocal fast
        if fast:
            with suppress(OSError):  # new types of argument send numba to its cache again
                return fast(*arguments)
        with clock.doing("loading compiled code, which takes longer the first time"):
            started, kept = clock.working_time(), min(clock.seconds_left(), LAST_SECONDS)
            log.info("loading %s", function.__name__, extra={"needs": MOST_SECONDS})
            fast = _load(function, arguments)
            clock.excuse(min(max(kept - clock.seconds_left(), 0), clock.working_time() - started))
            log.info("loaded %s", function.__name__, extra={"needs": 0})
        _loaded.add(function)
        return fast(*arguments)

    return call


def _load(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """A damaged cache is made anew, and one that cannot be used is done without."""
    import numba

    modules = curves, quickest, kernel, sys.modules[function.__module__]
    for module in modules:
        _register_helpers(module)
    # numba names its cache after the function, and sees a change only in that function's file.
    digest = hashlib.sha256("".join(map(getsource, modules)).encode()).hexdigest()[:16]
    named = FunctionType(function.__code__, function.__globals__)
    named.__qualname__ = name = f"{function.__name__}_{digest}"
    for use_cache in (True, True, False):
        fast = None
        try:
            fast = numba.njit(named, cache=use_cache, error_model="numpy")
            fast.compile(tuple(map(fast.typeof_pyval, arguments)))
        except Exception as error:  # unpickling a damaged file can raise anything
            if not use_cache:
                raise
            log.info("numba's cache cannot be used (%s: %s)", type(error).__name__, error)
        if fast and fast.signatures:  # also if only the saving failed
            break
        folder = fast and fast.stats.cache_path
        for path in Path(folder).glob(f"*.{name}-*") if folder else ():
            with suppress(OSError):
                path.unlink()
    return fast


@cache
def _register_helpers(module: ModuleType) -> None:
    """Those in its `MAKE_NO_ARRAYS` count no references, which would take half of all the time."""
    from numba.extending import register_jitable

    for name, function in getmembers(module, isfunction):
        if function.__module__ == module.__name__:
            counts = name not in getattr(module, "MAKE_NO_ARRAYS", ())
            register_jitable(error_model="numpy", _nrt=counts)(function)
