"""The worst end state when options span several slots: `lp-posted` and its like, with longer jobs."""

from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from agents.exact.contest import Contest
from agents.exact.plan import Plan
from tou_env.arrays import Ints

Slots = frozenset[int]
PARAMS = {}
CUTS = {"pairs", "first"}


def build(contest, start):
    model = cp_model.CpModel()
    slots = range(len(contest.capacity))
    full = [model.new_bool_var(f"f{s}") for s in slots]

    @cache
    def before(s, t):
        return model.new_bool_var(f"b{s}_{t}") if s < t else ~before(t, s)

    for s, t, u in combinations(slots, 3):
        model.add_bool_or([~before(s, t), ~before(t, u), before(s, u)])
        model.add_bool_or([before(s, t), before(t, u), ~before(s, u)])

    @cache
    def earlier(s, t):
        v = model.new_bool_var("")
        model.add_implication(v, before(s, t))
        model.add_implication(v, full[s])
        model.add_bool_or([v, ~before(s, t), ~full[s]])
        return v

    for s, t in combinations(slots, 2):
        model.add_bool_or([~before(s, t), ~full[t], full[s]])
        model.add_bool_or([before(s, t), ~full[s], full[t]])
        model.add_bool_or([before(s, t), full[s], full[t]])

    @cache
    def blocked(a, b):
        if len(a) > 1:
            v = model.new_bool_var("")
            parts = [blocked(frozenset([s]), b) for s in a]
            model.add_bool_or([~v, *parts])
            for p in parts:
                model.add_implication(p, v)
            return v
        (s,) = a
        if not b:
            return full[s]
        if len(b) == 1:
            return earlier(s, min(b))
        v = model.new_bool_var("")
        parts = [blocked(a, b - {max(b)}), blocked(a, b - {min(b)})]
        model.add_bool_and(parts).only_enforce_if(v)
        model.add_bool_or([v, ~parts[0], ~parts[1]])
        return v

    x = []
    loads = [[] for _ in slots]
    for r, n in enumerate(contest.count.tolist()):
        own = np.flatnonzero(contest.row == r)
        sets = [frozenset(range(contest.first[o], contest.end[o])) for o in own]
        if sets[-1]:
            sets.append(frozenset())
        needs, xs = [], []
        for k, here in enumerate(sets):
            rest = {p - here for p in sets[:k]}
            need = [a for a in rest if not any(o < a for o in rest)]
            v = model.new_int_var(0, 0 if frozenset() in rest else n, "")
            xs.append(v)
            needs.append([] if frozenset() in rest else need)
            for s in here:
                loads[s].append(v)
        model.add(sum(xs) == n)
        conds = {(a, sets[k]) for k in range(len(sets)) for a in needs[k]}
        if "pairs" in CUTS:
            conds |= {(a, frozenset([t])) for a, b in conds for t in b if len(a) == 1}
        if "first" in CUTS:
            conds |= {(a, frozenset()) for a in sets[:-1]} | {(a, frozenset()) for a, b in conds if len(a) == 1}
        for a, b in sorted(conds, key=lambda c: (sorted(c[0]), sorted(c[1]))):
            group = [xs[k] for k in range(len(sets)) if b <= sets[k] and any(o <= a for o in needs[k])]
            if group:
                model.add(sum(group) <= n * blocked(a, b))
        for o, v in zip(own, xs):
            x.append(v)
            model.add_hint(v, int(start[o]))
    for s in slots:
        c = int(contest.capacity[s])
        model.add(sum(loads[s]) >= c * full[s])
        model.add(sum(loads[s]) <= c - 1 + full[s])
    model.minimize(sum(float(v) * y for v, y in zip(contest.value[contest.row], x)))
    model.add_decision_strategy(full, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)
    return model, x


def solve_several_slots(contest: Contest, start: Ints, seconds: float) -> Plan:
    model, x = build(contest, start)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(seconds, 0)
    solver.parameters.num_workers = 1
    for k, v in PARAMS.items():
        setattr(solver.parameters, k, v)
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Plan(None, 0.0, False)
    return Plan(np.array([solver.value(v) for v in x]), solver.best_objective_bound, status == cp_model.OPTIMAL)
