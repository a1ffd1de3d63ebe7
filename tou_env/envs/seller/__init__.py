"""The environments in which an agent sets the prices: TimeOfUseSeller-v0, its vector form, and the game for two."""
