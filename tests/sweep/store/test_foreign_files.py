"""A stored file counts only for the scenario that it names."""

import json
import shutil

import pytest

from etn_batch.planning.open_nodes import OpenNodes
from etn_batch.sweep.store.answers import Alternatives, Prices
from etn_batch.sweep.store.files import write_file
from etn_batch.sweep.store.folder import SUFFIXES, Store
from etn_batch.sweep.store.result import Result, Trials
from tests.cases import ROAD, with_parameters
from tests.conftest import cli, write_config

NODES = OpenNodes(
    **dict.fromkeys(("version", "line_cap", "count", "solved", "trials"), 1),
    **dict.fromkeys(("tightened_for", "unit_of_money", "cutoff", "closed"), 1.0),
    **dict.fromkeys(("layout", "packed", "doubt"), ""),
    ranges=None,
)
EACH_KIND = [
    Result(status="infeasible"),
    Trials(costs={"plan": 1}),
    Alternatives(share=0.1),
    Prices(plan="plan", situations=()),
    NODES,
]
every_kind = pytest.mark.parametrize("content", EACH_KIND, ids=lambda each: type(each).__name__)


def path_of(folder, key, content):
    return folder / "store" / f"{key}{SUFFIXES.get(type(content), '')}.json"


def read(folder, key, content):
    store = Store(folder, (warnings := []).append)
    found = store.result(key) if isinstance(content, Result) else store.beside(key, type(content))
    return found, " ".join(warnings)


@every_kind
def test_a_file_is_refused_under_another_key(tmp_path, content):
    Store(tmp_path).save("one", content)
    copy = shutil.copy(path_of(tmp_path, "one", content), path_of(tmp_path, "other", content))
    assert read(tmp_path, "one", content) == (content, "")
    found, warning = read(tmp_path, "other", content)
    assert (found, f"{copy}: this file belongs to another scenario" in warning) == (None, True)
    copy.write_text(copy.read_text().replace('"one"', '"other"'))
    found, warning = read(tmp_path, "other", content)
    assert (found, "damaged" in warning) == (None, True)


@every_kind
def test_of_older_files_that_name_no_scenario_only_nodes_are_refused(tmp_path, content):
    write_file(path_of(tmp_path, "one", content), json.loads(content.model_dump_json()))
    found, warning = read(tmp_path, "one", content)
    if content is NODES:
        assert (found, "without naming their scenario" in warning) == (None, True)
    else:
        assert (found, warning) == (content, "")


@pytest.mark.parametrize("model", ["dc", "branch_flow"])
def test_an_older_ac_check_of_a_dc_plan_is_kept_with_a_warning(tmp_path, model):
    config = write_config(tmp_path, case=with_parameters(ROAD, feeder_model=model))
    cli("run", config)
    assert "could be wrong" not in cli("run", config).output
    (path,) = (tmp_path / "out" / "store").iterdir()
    write_file(path, {k: v for k, v in json.loads(path.read_text())["data"].items() if k != "key"})
    output = cli("run", config).output
    assert ("Solving" in output, "could be wrong" in output) == (False, model == "dc")
