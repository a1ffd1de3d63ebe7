"""The look-ahead network: it reads an observation of `TimeOfUse-v0`, and picks the next row.

`state` reads jobs, options and prices back from the observation. `rollouts` plays those jobs in a few random orders, to
estimate what each row would displace if it came next. `model` scores the rows from those estimates. PPO trains the
network, and `LookaheadPolicy` wraps it.
"""
