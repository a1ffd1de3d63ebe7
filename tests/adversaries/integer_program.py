"""The worst welfare on shared slots from one plain integer program, for cases too large for brute force."""

from collections import defaultdict
from itertools import permutations

import highspy

from tests.plain import Seller, wishes


def program_welfare(episode, seconds=60.0):
    """The best welfare found and the bound, with binaries "slot s ends full" and "slot s fills before slot t"."""
    seller, model = Seller.of(episode.menu), highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": seconds}.items():
        model.setOptionValue(option, value)
    slots = list(seller.room)
    full = {slot: model.addBinary() for slot in slots}
    turn = {slot: model.addVariable(0, len(slots)) for slot in slots}
    before = {pair: model.addBinary() for pair in permutations(slots, 2)}
    for (one, other), earlier in before.items():
        model.addConstr(turn[one] + 1 <= turn[other] + (len(slots) + 1) * (1 - earlier))
    blocks, load, welfare = {}, defaultdict(list), []

    def blocker(slot, own):
        """1 only if the slot ends full, and before all of `own`."""
        if (slot, own) not in blocks:
            blocks[slot, own] = model.addBinary()
            for needed in [full[slot], *(before[slot, other] for other in own)]:
                model.addConstr(blocks[slot, own] <= needed)
        return blocks[slot, own]

    for options, (count, value) in zip(wishes(seller, episode), episode.rows[["count", "value"]].tolist(), strict=True):
        places = [*(tuple(option[3]) for option in options), ()]
        jobs = [model.addIntegral(0, count) for _ in places]
        model.addConstr(model.qsum(jobs) == count)
        for position, own in enumerate(places):
            for preferred in places[:position]:
                blockers = [blocker(slot, own) for slot in preferred if slot not in own]
                model.addConstr(jobs[position] <= count * model.qsum(blockers))
            for slot in own:
                load[slot].append(jobs[position])
        welfare.append(value * model.qsum(jobs[:-1]))
    for slot, capacity in seller.room.items():
        model.addConstr(model.qsum([*load[slot], 0 * full[slot]]) <= capacity)
        model.addConstr(model.qsum([*load[slot], -capacity * full[slot]]) >= 0)
    model.minimize(model.qsum(welfare))
    return model.getInfo().objective_function_value, model.getInfo().mip_dual_bound
