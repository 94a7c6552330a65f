"""Run a result's dispatch through pandapower, which shares nothing with the product."""

import numpy as np
import pandapower
import pytest

from tests.oracle import given

SLACK = 1e-6


def assert_runs_in_pandapower(case, result):
    """For a case with one slack bus and one snapshot. At 1 kV, ohms and MW are per unit."""
    par, (run,), net = case.parameters, result.running, pandapower.create_empty_network()
    added = {p.asset: p.added for p in result.purchases if p.kind == "line"}
    at = {bus.bus: pandapower.create_bus(net, 1) for bus in case.buses}
    pandapower.create_ext_grid(net, at[par.slack_bus], par.slack_voltage)
    for bus in case.buses:
        pandapower.create_load(net, at[bus.bus], bus.p_demand, bus.q_demand)
    for link, flow in zip(case.links, run.flow, strict=True):
        if link.bus:
            pandapower.create_load(net, at[link.bus], par.charging_rate * flow)
    for site, p, q in zip(case.generators, run.output_p, run.output_q, strict=True):
        pandapower.create_sgen(net, at[site.bus], p, q)
    for line in case.lines:
        ends, circuits = (at[line.start], at[line.end]), 1 + added.get(line.line, 0)
        pandapower.create_line_from_parameters(
            net, *ends, 1, line.r, line.x, 0, 1, parallel=circuits
        )
    pandapower.runpp(net, numba=False, tolerance_mva=1e-10)

    assert run.voltage == pytest.approx(list(net.res_bus.vm_pu), abs=SLACK)
    assert run.line_p == pytest.approx(list(net.res_line.p_from_mw), abs=SLACK)
    assert result.losses == pytest.approx(net.res_line.pl_mw.sum(), abs=SLACK)
    assert run.bought == pytest.approx(bought := net.res_ext_grid.p_mw[0], abs=SLACK)
    assert par.reverse_flow or bought > -SLACK
    for bus, voltage in zip(case.buses, net.res_bus.vm_pu, strict=True):
        low, high = given(bus.v_min, par.v_min), given(bus.v_max, par.v_max)
        assert bus.bus == par.slack_bus or low - SLACK <= voltage <= high + SLACK
    for line, flow in zip(case.lines, net.res_line.itertuples(), strict=True):
        circuits = 1 + added.get(line.line, 0)
        for p, q in ((flow.p_from_mw, flow.q_from_mvar), (flow.p_to_mw, flow.q_to_mvar)):
            assert abs(p) <= given(line.p_max, np.inf) * circuits + SLACK
            assert np.hypot(p, q) <= given(line.s_max, np.inf) * circuits + SLACK
