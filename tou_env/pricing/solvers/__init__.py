"""Solvers of linear and integer programs, which know nothing of markets."""
