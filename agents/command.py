"""`tou train`."""


def train() -> None:
    """Train an adversary."""
