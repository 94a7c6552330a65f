"""Brute force under the exact AC flow: SCIP dispatches each plan, to global optimality.

The feeder is written in complex voltages and currents, with no cone and no branch-flow equation.
"""

import math

import pyscipopt as scip

from tests.oracle import Oracle, given


class AcOracle(Oracle):
    def _energy(self, period, pattern, lanes, chargers, units, lines):
        case, par, traffic = self.case, self.par, self.traffic(period, pattern, lanes)
        model = scip.Model()
        model.hideOutput()
        model.setParams({"limits/absgap": 2e-4, "presolving/maxrounds": 0})
        at = {bus.bus: index for index, bus in enumerate(case.buses)}
        held = {at[b.bus]: b.slack_voltage for b in case.buses if b.slack_voltage}
        held[at[par.slack_bus]] = par.slack_voltage
        load = self.periods[period][3] * self.patterns[pattern][2]
        active = [scip.Expr() - load * bus.p_demand for bus in case.buses]
        reactive = [scip.Expr() - load * bus.q_demand for bus in case.buses]

        routes = [model.addVar() for _ in traffic["uses"].T]

        def total(row):
            return scip.quicksum(by * route for by, route in zip(row, routes, strict=True))

        for row, limit in zip(traffic["rows"], traffic["limits"], strict=True):
            model.addCons(total(row) <= limit)
        for row, demand in zip(traffic["serves"], traffic["demand"], strict=True):
            model.addCons(total(row) == demand)
        for link, row, new in zip(case.links, traffic["uses"], chargers, strict=True):
            if link.bus:
                power = given(link.charger_capacity, par.charger_capacity) * (link.chargers + new)
                model.addCons(par.charging_rate * total(row) <= power)
                active[at[link.bus]] -= par.charging_rate * total(row)

        cost = scip.Expr()
        for site, new in zip(case.generators, units, strict=True):
            most_q = site.q_max + site.unit_q * new
            p, q = (
                model.addVar(ub=site.p_max + site.unit_p * new),
                model.addVar(lb=-most_q, ub=most_q),
            )
            active[at[site.bus]] += p
            reactive[at[site.bus]] += q
            cost += site.cost_quadratic * p * p + site.cost_linear * p

        voltage = []
        for index, bus in enumerate(case.buses):
            if index in held:
                voltage.append((held[index], 0))
                continue
            low, high = given(bus.v_min, par.v_min), given(bus.v_max, par.v_max)
            real, imaginary = model.addVar(lb=0.8 * low, ub=high), model.addVar(lb=-0.5, ub=0.5)
            model.addCons(real * real + imaginary * imaginary >= low**2)
            model.addCons(real * real + imaginary * imaginary <= high**2)
            voltage.append((real, imaginary))

        for index, (line, new) in enumerate(zip(case.lines, lines, strict=True)):
            i, j, r, x = at[line.start], at[line.end], line.r / (1 + new), line.x / (1 + new)
            a, b = model.addVar(lb=-9, ub=9), model.addVar(lb=-9, ub=9)  # the current is a + jb
            model.addCons(voltage[i][0] - voltage[j][0] - r * a + x * b == 0)
            model.addCons(voltage[i][1] - voltage[j][1] - x * a - r * b == 0)
            outward = 0 if par.reverse_flow else self._outward(index, at, held)
            for end, sign in ((i, -1), (j, 1)):
                most = given(line.p_max, 9) * (1 + new)
                p, q = model.addVar(lb=-most, ub=most), model.addVar(lb=-9, ub=9)
                model.addCons(p == voltage[end][0] * a + voltage[end][1] * b)
                model.addCons(q == voltage[end][1] * a - voltage[end][0] * b)
                if line.s_max is not None:
                    model.addCons(p * p + q * q <= (line.s_max * (1 + new)) ** 2)
                for flow in (p, q) if outward else ():
                    model.addCons(outward * flow >= 0)
                active[end] += sign * p
                reactive[end] += sign * q

        for index in range(len(case.buses)):
            if index in held:
                bought, sold = model.addVar(ub=99), model.addVar(ub=99 * par.reverse_flow)
                model.addCons(active[index] + bought - sold == 0)
                cost += self.patterns[pattern][3] * bought - par.export_price * sold
            else:
                model.addCons(active[index] == 0)
                model.addCons(reactive[index] == 0)
        least = model.addVar(lb=None, obj=1)
        model.addCons(least >= cost)
        model.optimize()
        return math.inf if model.getStatus() == "infeasible" else model.getObjVal()
