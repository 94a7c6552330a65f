"""The paper's linearised branch flow: voltages and reactive power, but no losses [8]."""

from collections.abc import Mapping

import numpy as np
import pyomo.environ as pyo

from etn_batch.planning.model.counts import Expr
from etn_batch.planning.model.feeder.common import Cone, FeederBlock


class Block(FeederBlock):
    def _add_physics(self) -> None:
        self._add_voltages()
        self._add_angles(self._feeder.x, -self._feeder.r)

    def _add_voltages(self) -> None:
        """V_j = V_i − (r P + x Q) / (V_0 (1 + k)), and v_min ≤ V ≤ v_max."""
        block, feeder = self.block, self._feeder
        low = np.where(feeder.slack, feeder.held_voltage, feeder.v_min)
        high = np.where(feeder.slack, feeder.held_voltage, feeder.v_max)
        block.voltage = pyo.Var(range(len(low)), bounds=lambda _, bus: (low[bus], high[bus]))
        block.voltage_drop = pyo.Block(range(len(self._lines)))
        drops = {}
        for line, own in block.voltage_drop.items():
            start, end = feeder.start[line], feeder.end[line]
            r, x = feeder.r[line] / feeder.base_voltage, feeder.x[line] / feeder.base_voltage
            allowed = low[start] - high[end], high[start] - low[end]
            drops[line] = self._drop(own, line, r, x, allowed)
            if self._loops.in_tree[line]:
                across = block.voltage[start] - block.voltage[end]
                own.across = pyo.Constraint(expr=across == self._drop_unit[line] * drops[line])
        block.voltage_loop = self._round_loops(drops, self._loops.drop)

    def add_balances(self, charging: Mapping[int, Expr]) -> None:
        super().add_balances(charging)
        block, demand = self.block, self._situation.q_demand
        block.reactive_balance = pyo.Constraint(
            np.flatnonzero(~self._feeder.slack).tolist(),
            rule=lambda _, bus: self._supply(bus, block.line_q, block.output_q) == demand[bus],
        )

    def cones(self) -> list[Cone]:
        limits, feeder = self._limits, self._feeder
        p = np.minimum(np.maximum(-limits.p_low, limits.p_high), feeder.p_max)
        reach = np.hypot(p, np.maximum(-limits.q_low, limits.q_high))
        return [
            Cone(
                self.block.line_p[line],
                self.block.line_q[line],
                feeder.s_max[line] * (1 + count.value),
            )
            for line, count in enumerate(self._lines)
            if reach[line] > feeder.s_max[line]
        ]
