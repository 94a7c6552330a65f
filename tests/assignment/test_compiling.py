"""numba's cache only saves time: no state of it may change an answer or end a proof."""

import importlib
import sys

import numba
import pytest

from etn_batch import clock
from etn_batch.assignment import compiling

LOOPS = """
from etn_batch.assignment import quickest

def doubled(x):
    return quickest.FACTOR * x
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Compiles as a new process would. The loop's factor stands in another module."""
    (tmp_path / "loops.py").write_text(LOOPS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = compiling.getsource

    def load(factor=2):
        def edited(module):
            return source(module) + f"FACTOR = {factor}" * (module is compiling.quickest)

        monkeypatch.setattr(compiling.quickest, "FACTOR", factor, raising=False)
        monkeypatch.setattr(compiling, "getsource", edited)
        return compiling._load(importlib.import_module("loops").doubled, (21,))

    yield load
    del sys.modules["loops"]


def test_a_change_to_any_compiled_module_is_compiled_anew(load):
    assert load()(21) == 42
    assert load().stats.cache_hits
    assert load(factor=3)(21) == 63


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("content", [b"", b"not a pickle"])
def test_a_damaged_cache_is_made_anew(load, tmp_path, ending, content):
    load()
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(content)
    assert load()(21) == 42
    assert load().stats.cache_hits


def test_a_cache_that_can_be_neither_read_nor_written_is_done_without(load, tmp_path):
    load()
    for path in list(tmp_path.rglob("*.nb?")):
        path.unlink()
        path.mkdir()
    assert load()(21) == 42


@pytest.mark.parametrize(("limit", "left"), [(60, 40), (22, compiling.LAST_SECONDS), (3, 3)])
def test_compiling_counts_against_a_limit_but_leaves_its_last_seconds(monkeypatch, limit, left):
    def in_20_seconds(function, _):
        now[0] += 20
        return function

    now = [0]
    monkeypatch.setattr(clock, "_excused", 0.0)
    monkeypatch.setattr(clock, "working_time", lambda: now[0] - clock._excused)
    monkeypatch.setattr(compiling, "_load", in_20_seconds)
    with clock.within(limit):
        compiling.compiled(lambda: None)()
        assert clock.seconds_left() == left
