"""The stepper: a graph network that reads an observation of `TimeOfUse-v0` and picks the next row, step after step.

`counts` reads each row's open options back from the observation, and adds up who waits for what. `graph` turns that
into tensors, and `model` scores the rows. Imitation and PPO train it, and `RowPolicy` wraps it.
"""
