"""Stress tests over a grid of settings, spread over processes or a Dask cluster, and resumable.

`plan` lays out the cells, and `fingerprint` names each by all that its result depends on. `run` plays the cells that
are not saved yet, through `workers` or `cluster`, and gathers all of them in the `Sweep` of `results`.
"""
