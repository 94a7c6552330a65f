"""A model is one line that registers it, a file of constraints and a file that checks them."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from etn_batch.case import models
from etn_batch.case.network import build_network
from etn_batch.checks.evaluate import Checker
from etn_batch.checks.feeder.dispatch import FeederDispatch
from etn_batch.checks.feeder.lossless import lossless_rules
from etn_batch.planning.model.feeder.common import FeederBlock
from etn_batch.planning.settings import SolverSettings
from etn_batch.planning.solve import optimise
from etn_batch.planning.state.solve_state import SolveState
from etn_batch.planning.state.targets import WithinGap
from etn_batch.planning.state.timer import Timer
from tests.cases import bus, case_of, line, link, trips


@pytest.mark.parametrize(
    ("known", "package", "names"),
    [
        (models.FEEDER_MODELS, "planning.model.feeder", {"Block"}),
        (models.FEEDER_MODELS, "checks.feeder", {"Dispatch", "rules"}),
        (models.TRAFFIC_MODELS, "planning.model.traffic", {"add_drivers"}),
        (models.TRAFFIC_MODELS, "checks.traffic", {"find_equilibria", "rules"}),
    ],
)
def test_each_model_has_its_constraints_and_its_check(known, package, names):
    for model in known.values():
        assert names <= vars(models.module_for(model, f"etn_batch.{package}")).keys()


class SteeredBlock(FeederBlock):
    def _add_physics(self):
        """Power goes whichever way it is sent."""


class SteeredDispatch(FeederDispatch):
    def _add_physics(self):
        self._balance_active_power((self._inflow, self._line_p))


def test_a_new_feeder_model_is_proven_with_no_other_change(monkeypatch):
    modules = {
        "planning.model": SimpleNamespace(Block=SteeredBlock),
        "checks": SimpleNamespace(Dispatch=SteeredDispatch, rules=lossless_rules),
    }
    for package, module in modules.items():
        monkeypatch.setitem(sys.modules, f"etn_batch.{package}.feeder.steered", module)
    monkeypatch.setitem(models.FEEDER_MODELS, "steered", models.FeederModel("steered", False))
    # By reactance each line takes 5 of the load of 10, and the first holds only 4.
    weak = line("S", "B", 0, 0.01, p_max=4)
    strong = replace(line("S", "B", 0, 0.01, p_max=6, line_cost=50), line="strong")
    case = case_of([link("A", "B", 1, 1)], [trips("A", "B", 1)], [bus("S"), bus("B", 10)], [weak])
    network = build_network(replace(case, lines=(weak, strong)))

    def cheapest(model):
        state = SolveState(Checker(network.with_feeder_model(model)), WithinGap(0), Timer(60))
        optimise(state, SolverSettings(gap=0))
        assert state.proven
        return state.incumbent.total_cost

    assert (cheapest("dc"), cheapest("steered")) == pytest.approx((1 + 10 + 50, 1 + 10))
