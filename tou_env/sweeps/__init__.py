"""Stress tests over a grid of settings, spread over processes or a Dask cluster, and resumable."""
