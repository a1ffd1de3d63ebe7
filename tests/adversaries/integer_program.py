"""The worst welfare on shared slots from one plain integer program, for cases too large for brute force."""

from collections import defaultdict
from functools import cache
from itertools import permutations

import highspy

from tests.plain import Seller, options_by_row


def program_welfare(episode, seconds=60.0):
    """The best welfare found and the bound, with binaries "slot s ends full" and "slot s fills before slot t"."""
    seller, model = Seller.of(episode.menu), highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": seconds}.items():
        model.setOptionValue(option, value)
    slots = list(seller.room)
    full = {slot: model.addBinary() for slot in slots}
    turns_per_slot = len(slots) + 1
    last_turn = len(slots) if episode.lead is None else turns_per_slot * (len(slots) + 1)
    turn = {slot: model.addVariable(0, last_turn) for slot in slots}
    before = {pair: model.addBinary() for pair in permutations(slots, 2)}
    for (one, other), earlier in before.items():
        model.addConstr(turn[one] + 1 <= turn[other] + (last_turn + 1) * (1 - earlier))
    load, welfare = defaultdict(list), []

    @cache
    def full_by(slot, time):
        """Whether the slot's turn comes by the end of the slot `time`."""
        early, limit = model.addBinary(), turns_per_slot * (time + 1)
        model.addConstr(turn[slot] <= limit - 1 + last_turn * (1 - early))
        model.addConstr(turn[slot] >= limit * (1 - early))
        return early

    @cache
    def blocker(slot, own, latest):
        """1 only if the slot ends full, before all of `own`, and by the time `latest` if there is one."""
        blocks, in_time = model.addBinary(), [] if latest is None else [full_by(slot, latest)]
        for needed in [full[slot], *(before[slot, other] for other in own), *in_time]:
            model.addConstr(blocks <= needed)
        return blocks

    rows = episode.rows[["count", "value", "start"]].tolist()
    for options, (count, value, start) in zip(options_by_row(seller, episode), rows, strict=True):
        latest = None if episode.lead is None else start
        places = [*(tuple(option[3]) for option in options), ()]
        jobs = [model.addIntegral(0, count) for _ in places]
        model.addConstr(model.qsum(jobs) == count)
        for position, own in enumerate(places):
            for preferred in places[:position]:
                blockers = [blocker(slot, own, latest) for slot in preferred if slot not in own]
                model.addConstr(jobs[position] <= count * model.qsum(blockers))
            for slot in own:
                load[slot].append(jobs[position])
                if episode.lead is not None and start > episode.lead:
                    model.addConstr(jobs[position] <= count * (1 - full_by(slot, start - episode.lead - 1)))
        welfare.append(value * model.qsum(jobs[:-1]))
    for slot, capacity in seller.room.items():
        model.addConstr(model.qsum([*load[slot], 0 * full[slot]]) <= capacity)
        model.addConstr(model.qsum([*load[slot], -capacity * full[slot]]) >= 0)
    model.minimize(model.qsum(welfare))
    return model.getInfo().objective_function_value, model.getInfo().mip_dual_bound
