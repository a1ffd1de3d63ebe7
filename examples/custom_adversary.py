"""Your own adversary: a function from an episode and a random generator to an order.

From this folder it also works as  tou stress day --adversary custom_adversary:cheap_and_flexible
"""

import tou_env


def cheap_and_flexible(episode, rng):
    """Send in first the jobs that have wide windows and are worth little."""
    rows = episode.rows
    spare = rows["deadline"] - rows["start"] + 1 - rows["length"]
    return tou_env.Order.by_priority(episode, spare - rows["value"] / rows["length"])


if __name__ == "__main__":
    test = tou_env.stress("day", "lp-posted", ["random", cheap_and_flexible, "exact"], episodes=10)
    print(test.to_frame()[["adversary", "loss", "share"]].round(3))  # a share of 1 is the proven worst
