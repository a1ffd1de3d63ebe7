"""From an operator's log to a market."""
