"""Whole experiments: stress tests, scores, the benchmark, backtests, sweeps, and searches for better prices."""
