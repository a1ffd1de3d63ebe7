"""The market: slots with capacities, and the jobs that may turn up."""
