"""Numbers and lists as they stand in a sentence."""


def counted(number: int, noun: str) -> str:
    """Such as "1 episode" or "20 episodes"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(words: list[str], conjunction: str) -> str:
    """Such as "a, b or c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
