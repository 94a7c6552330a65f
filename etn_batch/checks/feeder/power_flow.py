"""A full AC power flow of a dispatch, by power-grid-model."""

from dataclasses import dataclass, replace

import numpy as np
import power_grid_model as pgm
from numpy.typing import NDArray
from power_grid_model.errors import PowerGridError
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from etn_batch.case.loops import find_loops
from etn_batch.case.models import FEEDER_MODELS
from etn_batch.case.network import Feeder, Floats, Network, Situation
from etn_batch.checks.linear.lp import gather
from etn_batch.checks.operation import Equipment, Operation

Phasors = NDArray[np.complex128]
Type = pgm.ComponentType
# The library works in volts, watts and ohms. With these bases, an ohm is one per unit.
VOLTS, WATTS = 1e3, 1e6
# The library cannot converge beside a line that loses less voltage than this at full load.
NEGLIGIBLE = 1e-6
# Voltages are settled once a pass over the lines moves them less than this.
SETTLED, MOST_PASSES = 1e-7, 50


@dataclass(frozen=True)
class AcFlow:
    """Each line's flows are those of its more heavily loaded end."""

    voltage: Floats
    line_p: Floats
    line_s: Floats
    losses: float


def ac_flow(
    network: Network, situation: Situation, equipment: Equipment, operation: Operation
) -> AcFlow | None:
    """Generators keep their planned output, and the slack buses supply the losses.

    None if the power flow does not converge, which does not show that it has no solution.
    """
    feeder = network.feeder
    output = gather(network.sites.bus, len(feeder.buses))
    load = operation.load + 1j * situation.q_demand
    load = (load - output @ (operation.output_p + 1j * operation.output_q)) * ~feeder.slack
    planned = operation.line_p + 1j * operation.line_q
    z = np.asarray((feeder.r + 1j * feeder.x) / equipment.circuits, dtype=complex)
    base = max(np.abs(load).sum(), np.abs(planned).max(initial=0)) or 1.0
    voltage = _bus_voltages(feeder, z * base, load / base)
    if voltage is None or not (solved := _line_currents(feeder, z, load, voltage, planned)):
        return None
    voltage, current = solved
    ends = voltage[np.array([feeder.start, feeder.end])] * current.conj()
    return AcFlow(
        voltage=np.abs(voltage),
        line_p=np.abs(ends.real).max(axis=0),
        line_s=np.abs(ends).max(axis=0),
        losses=float(z.real @ np.abs(current) ** 2),
    )


def _bus_voltages(feeder: Feeder, z: Phasors, load: Phasors) -> Phasors | None:
    """By the library, with the ends of each line of negligible impedance as one node."""
    short, buses = np.abs(z) < NEGLIGIBLE, len(load)
    joins = np.ones(short.sum()), (feeder.start[short], feeder.end[short])
    count, node = connected_components(sparse.coo_array(joins, (buses, buses)), directed=False)
    lines = node[feeder.start] != node[feeder.end]
    sources, first = np.unique(node[feeder.slack], return_index=True)
    ids = 0

    def table(kind: pgm.ComponentType, count: int, **columns: object) -> np.ndarray:
        nonlocal ids
        rows = pgm.initialize_array(pgm.DatasetType.input, kind, count)
        for name, values in {"id": ids + np.arange(count), **columns}.items():
            rows[name] = values
        ids += count
        return rows

    tables = {
        Type.node: table(Type.node, count, u_rated=VOLTS),
        Type.line: table(
            Type.line,
            lines.sum(),
            from_node=node[feeder.start[lines]],
            to_node=node[feeder.end[lines]],
            from_status=1,
            to_status=1,
            r1=z.real[lines],
            x1=z.imag[lines],
            c1=0,
            tan1=0,
        ),
        Type.source: table(
            Type.source,
            len(sources),
            node=sources,
            status=1,
            u_ref=feeder.held_voltage[feeder.slack][first],
            sk=1e20,
        ),
        Type.sym_load: table(
            Type.sym_load,
            buses,
            node=node,
            status=1,
            type=pgm.LoadGenType.const_power,
            p_specified=WATTS * load.real,
            q_specified=WATTS * load.imag,
        ),
    }
    try:
        solved = pgm.PowerGridModel(tables).calculate_power_flow(max_iterations=50)[Type.node]
    except PowerGridError:
        return None
    return np.asarray(solved["u_pu"] * np.exp(1j * solved["u_angle"]))[node]


def _line_currents(
    feeder: Feeder, z: Phasors, load: Phasors, voltage: Phasors, planned: Phasors
) -> tuple[Phasors, Phasors] | None:
    """Kirchhoff's laws give every line's current, and correct the voltages of merged buses.

    Physics leaves open how a loop of no impedance shares its flow, so it keeps the planned split.
    """
    if not len(z):
        return voltage, z
    # The DC model ranks its loops by reactance alone.
    loops, inner = find_loops(replace(feeder, model=FEEDER_MODELS["branch_flow"])), ~feeder.slack
    inflow = gather(feeder.end, len(load)) - gather(feeder.start, len(load))
    size = np.abs(z[loops.closing])
    shorted, size = size == 0, np.where(size > 0, size, 1)
    as_planned = gather(loops.closing, len(z), shorted).T
    round_loops = sparse.diags_array(1 / size) @ (loops.signs * z) + as_planned
    currents = splu(sparse.vstack([inflow[inner], round_loops], format="csc", dtype=complex))
    voltages = splu(inflow[inner][:, loops.in_tree].T.tocsc().astype(complex))
    held = np.nan_to_num(feeder.held_voltage).astype(complex)
    for _ in range(MOST_PASSES):
        kept = as_planned @ (planned / voltage[feeder.start]).conj()
        current = currents.solve(
            np.append((load / voltage).conj()[inner], loops.drop / size + kept)
        )
        before, voltage = voltage, held.copy()
        voltage[inner] = voltages.solve((-z * current - held @ inflow)[loops.in_tree])
        if np.abs(voltage - before).max() < SETTLED:
            return voltage, current
    return None


def ac_excess(network: Network, equipment: Equipment, flow: AcFlow) -> dict[str, Floats]:
    """How far each limit is passed: in per unit for buses, as a share of the limit for lines."""
    # Against a limit of 0, a flow that is rounding error beside the others passes.
    feeder, least = network.feeder, 1e-12 * flow.line_s.max(initial=0) or 1.0
    excess = {
        "v_min": np.where(feeder.slack, 0, feeder.v_min - flow.voltage),
        "v_max": np.where(feeder.slack, 0, flow.voltage - feeder.v_max),
        "p_max": flow.line_p / np.maximum(feeder.p_max * equipment.circuits, least) - 1,
        "s_max": flow.line_s / np.maximum(feeder.s_max * equipment.circuits, least) - 1,
    }
    return {name: np.where(by > 1e-6, by, 0) for name, by in excess.items()}
