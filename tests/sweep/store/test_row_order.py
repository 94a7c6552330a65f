"""A stored result is reported against the right ids after the rows are sorted anew."""

from typing import get_args, get_origin

import pytest

import etn_batch
from etn_batch.sweep.store.result import Running, Stored
from etn_batch.sweep.store.row_order import SHEET_OF_LIST
from tests.conftest import cli
from tests.sweep.store.folders import by_id, reverse_rows, stored_copy


def lists_in(model):
    for name, declared in model.model_fields.items():
        for kind in (declared.annotation, *get_args(declared.annotation)):
            if get_origin(kind) is list:
                yield name
            elif isinstance(kind, type) and issubclass(kind, Stored):
                yield from lists_in(kind)


def test_every_list_has_its_sheet():
    assert set(lists_in(Running)) == set(SHEET_OF_LIST)


def test_reversed_rows_solve_nothing_and_keep_their_figures(tmp_path):
    folder = stored_copy("format-1-town", tmp_path)
    config, out = folder / "sweep.toml", folder / "new"
    before = by_id(etn_batch.run_sweep(config, output=out, only="price=50"))
    reverse_rows(folder / "case")
    assert "Solving" not in cli("run", config, "-o", out, "--only", "price=50").output
    results = etn_batch.read_results(out)
    assert by_id(results) == before
    first = results.details("flows")[:3]
    assert first[["period", "pattern", "link"]].to_numpy().tolist() == [
        ["now", "night", link] for link in ("A-C", "B-C", "A-B")
    ]
    assert first["flow"].tolist() == pytest.approx([0, 120, 100])
    assert results.plans["asset"].tolist() == ["A-B", "A-B", "B-C", "A-B"]
