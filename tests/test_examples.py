"""The examples run as their page says."""

import pytest

from etn_batch import run_sweep
from tests.cases import ROOT


@pytest.mark.slow
def test_less_money_never_helps_and_the_contracted_street_is_built(tmp_path):
    results = run_sweep(ROOT / "configs" / "budget.toml", output=tmp_path)
    summary = results.summary.sort_values("budgets.all.limit", ascending=False)
    spent = summary.filter(like="_investment").sum(axis=1)
    assert set(summary["status"]) == {"optimal"}
    assert summary["total_cost"].is_monotonic_increasing
    assert (spent <= summary["budgets.all.limit"]).all()
    roads = results.plans.query("kind == 'road'").pivot(index="scenario", columns="asset")["added"]
    assert (roads.drop("before")[["North-Works", "Works-North"]] == 1).all(axis=None)
    assert set(results.alternatives["verdict"]) == {"needed", "replaceable"}


@pytest.mark.slow
def test_stations_serve_every_electric_trip_under_both_models(tmp_path):
    results = run_sweep(ROOT / "configs" / "stations.toml", output=tmp_path)
    summary, use = results.summary.set_index("scenario"), results.details("station_use")
    assert set(summary["status"]) == {"optimal"}
    stopping = use.groupby("scenario")["flow"].sum()[summary.index]
    assert list(stopping) == pytest.approx(list(35 * summary["ev_share"]))
    assert (use["flow"] <= use["capacity"] + 1e-6).all()
