"""Fitting the capacities of blocks to the randomness of demand, by trying them on simulated days."""
