"""Seeded random markets for the reduction."""


def random_market(rng, longest=1):
    """Small, overloaded, with few distinct values so that prices tie, and now and then a closed slot."""
    slots, jobs = int(rng.integers(longest + 2, 10)), []
    for number in range(2 * slots):
        length, flexible = int(rng.integers(1, longest + 1)), number % 3 == 0
        start = int(rng.integers(0, slots - length + 1))
        # Jobs that cannot move make prices differ, and the others can afford to walk far.
        deadline = int(rng.integers(start + length - 1, slots)) if flexible else start + length - 1
        value = length * int(rng.integers(1, 5) + 4 * flexible)
        job = {"start": start, "deadline": deadline, "length": length, "value": value}
        jobs.append(job | {"probability": 0.5, "count": int(rng.integers(1, 7))})
    return {"format": 1, "capacity": rng.choice(4, slots, p=[0.08, 0.32, 0.3, 0.3]).tolist(), "jobs": jobs}
