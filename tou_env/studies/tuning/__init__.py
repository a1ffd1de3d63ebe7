"""Searches for prices, on days drawn from the forecast."""
