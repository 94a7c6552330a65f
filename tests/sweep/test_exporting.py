"""HiGHS and SCIP solve an exported scenario to our cost."""

import highspy
import pyscipopt
import pytest

from etn_batch.case.schema import Budget
from tests.ac_oracle import AcOracle
from tests.case_files.reading.clean import CLEAN
from tests.cases import ROAD, ROOT, link, roads_alone, tiny_case, trips
from tests.conftest import cli, write_config
from tests.oracle import Oracle


def exported(config, path, *options):
    result = cli("export", config, "--output", path, *options)
    assert result.exit_code == 0, result.output
    return path


def by_highs(path):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 1e-7)
    assert solver.readModel(str(path)) == highspy.HighsStatus.kOk
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    values = zip(solver.getLp().col_names_, solver.getSolution().col_value, strict=True)
    return solver.getObjectiveValue(), dict(values)


def by_scip(path):
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(path))
    solver.optimize()
    assert solver.getStatus() == "optimal"
    return solver.getObjVal()


def assert_both_find(cost, path):
    assert (by_highs(path)[0], by_scip(path)) == pytest.approx((cost, cost), rel=1e-4)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_the_plan_can_be_read_from_the_names(tmp_path, suffix):
    path = exported(write_config(tmp_path, case=CLEAN), tmp_path / f"model{suffix}")
    assert_both_find(916, path)
    plan = {name for name, v in by_highs(path)[1].items() if name.startswith("added") and v > 0.5}
    assert plan == {"added(road,A_B)", "added(charger,A_B)", "added(charger,B_C)"}
    assert "Delays have a big M. It is proven" in path.read_text()


@pytest.mark.parametrize(
    ("seed", "extension"),
    [(1, "periods budget project"), (0, "patterns minimum factor"), (1, "ac"), (2, "ac")],
)
def test_a_file_costs_what_brute_force_finds(tmp_path, seed, extension):
    case = tiny_case(seed, extension)
    path = exported(write_config(tmp_path, case=case), tmp_path / "model.lp")
    assert_both_find((AcOracle if extension == "ac" else Oracle)(case).cheapest(), path)
    assert ("The AC flow is relaxed" in path.read_text()) == (extension == "ac")


@pytest.mark.slow
def test_a_published_scenario(tmp_path):
    only = "--only", "demand_increase=0.25"
    assert_both_find(3482.898, exported(ROOT / "configs/paper.toml", tmp_path / "m.mps", *only))


def test_one_scenario_must_be_picked_and_any_id_makes_a_valid_name(tmp_path):
    config = write_config(tmp_path, "[matrix]\ndemand_increase = [0, 1]", ROAD)
    refused = cli("export", config, "--output", tmp_path / "m.lp")
    assert refused.exit_code == 2 and "2 scenarios match" in refused.output
    assert_both_find(28, exported(config, tmp_path / "m.lp", "--only", "demand_increase=1"))


def test_a_guessed_delay_bound_is_said(tmp_path):
    config = write_config(tmp_path, "[solver]\ndelay_bound = 30", CLEAN)
    assert "limited to 30, which is a guess" in exported(config, tmp_path / "m.lp").read_text()


@pytest.mark.parametrize("name", ["mine.lp", "mine.txt"])
def test_no_other_file_is_overwritten(tmp_path, name):
    (path := tmp_path / name).write_text("mine")
    assert cli("export", write_config(tmp_path, case=CLEAN), "--output", path).exit_code == 2
    assert path.read_text() == "mine"


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_ids_that_names_cannot_hold_have_a_key(tmp_path, suffix):
    """Each street needs one lane: 100 × (2 + 3) + 50 + 40."""
    lanes = {"lane_capacity": 50, "max_new_lanes": 2}
    links = [
        link("A", "B", 60, 2, "中山路", lane_cost=50, **lanes),
        link("B", "C", 80, 3, "人民路", lane_cost=40, **lanes),
    ]
    budgets = [Budget(budget="市", limit=120), Budget(budget="省", limit=130)]
    case = roads_alone(links, [trips("A", "C", 100)], budgets, traffic_model="nesterov")
    done = cli("export", write_config(tmp_path, "", case), "-o", path := tmp_path / f"m{suffix}")
    assert "has a key" in done.output
    key = [line[2:] for line in path.read_text("utf-8").splitlines() if not line.isascii()]
    assert key == ["budget _1 = 市", "budget _2 = 省", "link _1 = 中山路", "link _2 = 人民路"]
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(590)
