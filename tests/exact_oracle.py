"""The brute force again, in rational arithmetic by Z3, so that no tolerance can mislead it."""

import math
from fractions import Fraction

import z3

from tests.oracle import Oracle, given

# The share by which tangents may miss a cone or a fuel cost.
PRECISION = 1e-9


def exact(number):
    """The decimal as it was typed."""
    return z3.RealVal(Fraction(f"{number:.15g}"))


def total(terms):
    return z3.Sum([z3.RealVal(0), *terms])


def least(cost, rules):
    """The best values, or None if there are none."""
    solver = z3.Optimize()
    solver.add(rules)
    solver.minimize(cost)
    verdict = solver.check()
    assert verdict != z3.unknown
    return solver.model() if verdict == z3.sat else None


def value(model, term):
    return float(model.eval(term, model_completion=True).as_fraction())


class ExactOracle(Oracle):
    def _traffic(self, period, pattern, lanes):
        links, trips = self.case.links, self.trips(pattern)
        routes = self.routes(trips)
        used = z3.RealVector("route", len(routes))
        quickest, delay = z3.RealVector("quickest", len(trips)), z3.RealVector("delay", len(links))
        demand = [exact(trip.trips * self.periods[period][2]) for trip in trips]
        flows = [
            total(x for x, (_, route) in zip(used, routes, strict=True) if index in route)
            for index in range(len(links))
        ]
        capacity = [
            exact(
                e.capacity + n * given(e.lane_capacity, self.par.lane_capacity_ratio * e.capacity)
            )
            for e, n in zip(links, lanes, strict=True)
        ]
        routed = [x >= 0 for x in used] + [x <= c for x, c in zip(flows, capacity, strict=True)]
        routed += [
            total(x for x, (own, _) in zip(used, routes, strict=True) if own == pair) == wanted
            for pair, wanted in enumerate(demand)
        ]
        driving = total(exact(e.free_flow_time) * x for e, x in zip(links, flows, strict=True))
        if (drivers := least(driving, routed)) is None:
            return None
        optimum = drivers.eval(driving, model_completion=True)
        time = total(q * t for q, t in zip(demand, quickest, strict=True))
        dual = [each >= 0 for each in delay] + [
            quickest[pair] <= total(exact(links[a].free_flow_time) + delay[a] for a in route)
            for pair, route in routes
        ]
        dual.append(time >= optimum + total(c * d for c, d in zip(capacity, delay, strict=True)))
        rules = z3.And(*routed, driving <= optimum)
        return {"time": value(least(time, dual), time), "flows": flows, "rules": rules}

    def _energy(self, period, pattern, lanes, chargers, units, lines):
        case, par, traffic = self.case, self.par, self.traffic(period, pattern, lanes)
        at = {bus.bus: index for index, bus in enumerate(case.buses)}
        held = {at[b.bus]: b.slack_voltage for b in case.buses if b.slack_voltage}
        held[at[par.slack_bus]] = par.slack_voltage
        dc, rules, costs = par.feeder_model == "dc", [traffic["rules"]], []
        v, angle = z3.RealVector("v", len(at)), z3.RealVector("angle", len(at))
        active, reactive = [[] for _ in at], [[] for _ in at]
        for link, flow, new in zip(case.links, traffic["flows"], chargers, strict=True):
            if link.bus:
                power = given(link.charger_capacity, par.charger_capacity) * (link.chargers + new)
                rules.append(exact(par.charging_rate) * flow <= exact(power))
                active[at[link.bus]].append(-exact(par.charging_rate) * flow)
        curves, cones = [], []
        for site, new in zip(case.generators, units, strict=True):
            p, q, square = z3.RealVector(site.generator, 3)
            most_p, most_q = site.p_max + site.unit_p * new, site.q_max + site.unit_q * new
            rules += [p >= 0, p <= exact(most_p), q <= exact(most_q), q >= -exact(most_q)]
            rules.append(square >= 0)
            active[at[site.bus]].append(p)
            reactive[at[site.bus]].append(q)
            costs += [exact(site.cost_linear) * p, exact(site.cost_quadratic) * square]
            curves += [(p, square, site.cost_quadratic)] * bool(site.cost_quadratic)
        for index, (line, new) in enumerate(zip(case.lines, lines, strict=True)):
            i, j, (p, q) = at[line.start], at[line.end], z3.RealVector(f"line{index}", 2)
            r, x = exact(line.r) / (1 + new), exact(line.x) / (1 + new)
            rules.append(angle[i] - angle[j] == x * p - r * q)
            rules.append(
                q == 0 if dc else exact(par.slack_voltage) * (v[i] - v[j]) == r * p + x * q
            )
            for balance, flow in ((active, p), (reactive, q)):
                balance[i].append(-flow)
                balance[j].append(flow)
                if not par.reverse_flow and (outward := self._outward(index, at, held)):
                    rules.append(outward * flow >= 0)
            if line.p_max is not None:
                rules += [sign * p <= exact(line.p_max) * (1 + new) for sign in (1, -1)]
            if line.s_max is not None:
                cones.append((p, q, line.s_max * (1 + new)))
        load = self.periods[period][3] * self.patterns[pattern][2]
        for index, bus in enumerate(case.buses):
            if index in held:
                bought, sold = z3.RealVector(f"trade{index}", 2)
                active[index].append(bought - sold)
                rules += [bought >= 0, sold >= 0 if par.reverse_flow else sold == 0]
                rules += [v[index] == exact(held[index]), angle[index] == 0]
                costs += [
                    exact(self.patterns[pattern][3]) * bought,
                    -exact(par.export_price) * sold,
                ]
            elif not dc:
                rules.append(total(reactive[index]) == exact(load * bus.q_demand))
                rules.append(v[index] <= exact(given(bus.v_max, par.v_max)))
                rules.append(v[index] >= exact(given(bus.v_min, par.v_min)))
            rules.append(total(active[index]) == exact(load * bus.p_demand))
        return _with_tangents(total(costs), rules, cones, curves)


def _with_tangents(cost, rules, cones, curves):
    while (found := least(cost, rules)) is not None:
        before, amount = len(rules), value(found, cost)
        for p, q, limit in cones:
            at_p, at_q = value(found, p), value(found, q)
            if (size := math.hypot(at_p, at_q)) > limit * (1 + PRECISION):
                rules.append(exact(at_p / size) * p + exact(at_q / size) * q <= exact(limit))
        for p, square, price in curves:
            output = value(found, p)
            if price * (output**2 - value(found, square)) > 100 * PRECISION * abs(amount) + 1e-15:
                for point in (exact(output * share) for share in (0.25, 0.5, 0.75, 1, 1.25)):
                    rules.append(square >= point * (2 * p - point))
        if len(rules) == before:
            return amount
    return math.inf
