"""From episodes to results: stress tests, records, sweeps and hardening."""
