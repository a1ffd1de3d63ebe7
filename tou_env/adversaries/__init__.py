"""The adversaries that need no training: rules of thumb, simulated annealing, and the proven worst order."""
