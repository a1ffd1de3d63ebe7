"""Training an adversary: lessons from worst orders, then PPO."""
