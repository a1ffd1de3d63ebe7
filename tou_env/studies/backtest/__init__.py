"""Backtests: prices made from the days before a date, tried on each real day after it."""
