"""What changed between two runs."""

from tests.conftest import cli, edit


def test_an_edited_cell_is_solved_again_and_diffed(finished, rerun):
    assert (same := cli("diff", finished[0] / "out", rerun / "out")).exit_code == 0, same.output
    edit(rerun / "case" / "links.csv", "B,4,1,10", "B,4,1,11")
    assert "Solving: 4 scenarios" in cli("run", rerun / "sweep.toml", "--jobs", 1).output
    changed = cli("diff", finished[0] / "out", rerun / "out")
    assert changed.exit_code == 1
    assert changed.output.splitlines() == [
        "input     links =1+1, lane_cost: 10 → 11",
        "cost      demand_increase=0.5: 16 → 17 (+1)",
        "cost      demand_increase=1: 28 → 30 (+2)",
    ]


def test_a_change_within_the_gap_is_no_change_in_cost(finished, rerun):
    edit(rerun / "case" / "links.csv", "B,4,1,10", "B,4,1,10.0001")
    cli("run", rerun / "sweep.toml", "--jobs", 1)
    assert cli("diff", finished[0] / "out", rerun / "out").output.splitlines() == [
        "input     links =1+1, lane_cost: 10 → 10.0001"
    ]
