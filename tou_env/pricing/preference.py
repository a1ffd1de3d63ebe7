"""The order in which a job prefers its options (the paper's Sections 4 and 5)."""

from tou_env.support.compiled import in_place


@in_place
def preference(rank: int, length: int, start: int, entry: int, favourite: bool) -> int:
    """A key that sorts options by price, then shorter first, then by start.

    Among the cheapest, that is the entry, the starts to its left (nearest first), then those to its right (nearest
    first). At any higher price it is the earliest first. The limits on slots and lengths keep the fields apart.
    """
    position = entry - start if favourite and start <= entry else start
    return (rank << 36) + (length << 18) + position
