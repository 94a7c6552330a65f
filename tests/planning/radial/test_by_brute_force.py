"""The proof by cuts, on cases that are small enough to try every plan."""

import math
from itertools import count, cycle, pairwise
from unittest.mock import Mock

import pytest

from etn_batch import solve
from etn_batch.case.assets.generator import Generator
from etn_batch.case.schema import Case, LineType, Parameters
from etn_batch.planning.branching.tree import Node
from etn_batch.planning.linear.relaxation import Unsettled
from etn_batch.planning.obstacles import Cause
from etn_batch.planning.proof import by_cuts
from etn_batch.planning.radial.master import Master
from tests.cases import bus, line
from tests.day_cases import day_case
from tests.grid_cases import grid_case
from tests.hub_cases import hub_case
from tests.planning import test_days as days
from tests.planning.methods import METHODS
from tests.planning.proof import test_open_nodes as nodes
from tests.planning.proof.test_bounds import Rival
from tests.planning.test_days import ERROR, near, no_ac_check, oracle_of  # noqa: F401

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def cuts_alone(monkeypatch):
    monkeypatch.setattr(by_cuts, "LARGE", 0)
    monkeypatch.setattr(by_cuts, "MOST_MODELLED", 0)


@pytest.fixture
def full_model_too(monkeypatch):
    monkeypatch.setattr(by_cuts, "MOST_MODELLED", math.inf)


def plans_apart(case):
    result = solve(case, solver=METHODS[0])
    days.assert_true(case, result)
    assert result.has_plan
    assert result.status == "optimal" or "the roads were planned first" in result.notes[0]


def proves_from_a_known_bound(case):
    """A node may have a higher bound than its programme, whose cuts come and go."""
    cheapest = oracle_of(case).cheapest()
    state = Rival(case, cheapest + 5 * ERROR + 1e-3 * abs(cheapest))
    prover = by_cuts.CutProver(state, Master(state.network, state.checker.equilibria))
    prover._assign_layouts()
    tree, known = prover.tree, (cheapest - ERROR) / state.checker.units.money
    tree.clear()
    tree.adopt([Node(known, 0, tree.decisions.everything)], math.inf)
    while not tree.finished:
        tree.step(prover.incumbent)
    assert state.incumbent.total_cost == near(cheapest)


def goes_on_each_night(case):
    """With no dives, stopped every few nodes, and with a helper that loses some."""
    cheapest, stored, state, loans = oracle_of(case).cheapest(), None, None, 0
    with pytest.MonkeyPatch.context() as patch:
        nodes.make_eager(patch)
        patch.setattr(by_cuts, "DIVING_SHARE", -1)
        patch.setattr(by_cuts, "LEAST_DIVING", -1)
        for nights in count():
            post = nodes.Post(case, stored, cycle(["repaid", "lost", "twice"]))
            state, loans = nodes.night(case, post, 2 + nights, state), loans + post.loans
            assert (state.lower_bound or -math.inf) <= cheapest + ERROR
            if state.proven:
                break
            assert nights < 30
            stored = nodes.through_a_file(post.told[-1]) if post.told else stored
    assert (state.incumbent.total_cost if state.incumbent else math.inf) == near(cheapest)
    assert nights
    assert loans


@pytest.mark.parametrize(
    ("compare", "make", "extension", "seed"),
    [
        (days.solves, day_case, "dc years", 4),
        (days.solves, day_case, "ac", 6),
        (days.solves, grid_case, "secure", 12),
        (days.solves, grid_case, "secure", 0),  # no plan survives
        (days.solves, grid_case, "twins sags", 3),
        (days.solves, grid_case, "twins secure", 17),  # three lines in parallel
        (days.solves, hub_case, "curves torn", 4),
        (days.solves, hub_case, "curves growth", 0),  # both cuts on a station's size
        (plans_apart, hub_case, "torn", 119),  # it needs a new road
        (proves_from_a_known_bound, grid_case, "sags", 108),
        (goes_on_each_night, day_case, "dc years", 201),
        (days.settles_alternatives, hub_case, "curves reach", 0),
        (days.may_be_cut_off, grid_case, "secure", 12),
        (days.solves_in_any_units, day_case, "endless", 6),
    ],
    ids=lambda each: getattr(each, "__name__", None),
)
def test_tiny_cases(compare, make, extension, seed):
    compare(make(seed, extension))


@pytest.mark.parametrize("model", ["dc", "branch_flow"])
def test_only_a_line_further_up_limits_the_units_that_earn(model):
    """Each unit sells 0.5 at 10 and costs 1. The line takes 2, so four earn 20 − 4."""
    site = Generator(
        generator="G",
        bus="B",
        p_max=0,
        q_max=0,
        cost_quadratic=0,
        cost_linear=0,
        unit_p=0.5,
        unit_cost=1,
    )
    case = Case(
        buses=(bus("S"), bus("A"), bus("B")),
        lines=(line("S", "A", 1e-3, 1e-3, p_max=2), line("A", "B", 1e-3, 1e-3)),
        generators=(site,),
        parameters=Parameters(
            slack_bus="S", price=10, export_price=10, reverse_flow=True, feeder_model=model
        ),
    )
    result = solve(case)
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(-16))


def exporting_chain(v_max):
    """Twelve lines of 0.004 lead to a bus that gives 1. Each can be halved for 1."""
    names = ["S", *map(str, range(12))]
    return Case(
        buses=(*map(bus, names[:-1]), bus(names[-1], -1)),
        lines=tuple(line(*e, 0.004, 0, length=1, upgrades="half") for e in pairwise(names)),
        line_types=(LineType(type="half", r=0.002, x=0, cost=1),),
        parameters=Parameters(
            slack_bus="S",
            slack_voltage=1,
            price=0,
            v_min=0.5,
            v_max=v_max,
            reverse_flow=True,
            feeder_model="ac",
        ),
    )


def test_margins_find_a_plan_where_the_check_refuses_those_of_the_cuts(monkeypatch):
    """V (V − 1) is the whole resistance, which may be 0.0314. So nine lines must be halved."""
    monkeypatch.setattr(by_cuts, "MORE_UNITS", ())
    case = exporting_chain(1.0305)
    state = nodes.night(case, nodes.Post(case), tellings=2)
    assert state.lower_bound <= state.incumbent.total_cost == 9
    assert state.obstacle.cause is Cause.RELAXATION_GAP


def test_the_nodes_of_the_full_model_are_kept_for_it(full_model_too, monkeypatch, caplog):
    """Here it follows because the solver fails on the cuts."""
    nodes.make_eager(monkeypatch)
    monkeypatch.setattr(nodes.solve, "plan_feeder_alone", lambda *_: None)
    monkeypatch.setattr(nodes.solve, "find_first_plan", lambda *_: None)
    case = grid_case(108, "sags")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Master, "solve", Mock(side_effect=Unsettled))
        first = nodes.night(case, post := nodes.Post(case), 1)
    assert not post.told[-1].by_cuts
    with caplog.at_level("INFO"):
        state = nodes.night(case, nodes.Post(case, post.told[-1]), earlier=first)
    assert "going on from" in caplog.text
    assert state.proven
    assert state.incumbent.total_cost == near(oracle_of(case).cheapest())
