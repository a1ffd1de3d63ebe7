"""TimeOfUseSeller-v0: the agent sets the prices, and an adversary orders the jobs."""
