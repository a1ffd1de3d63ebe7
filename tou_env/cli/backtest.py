def backtest() -> None:
    """To be written."""
