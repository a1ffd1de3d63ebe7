"""Stress tests over a grid of settings, spread over processes or a Dask cluster, and resumable.

`plan` lays out the cells, and `fingerprint` names each by all that its result depends on. `run` plays those that
`store` does not hold yet, through `workers` or `cluster`. `collect` saves each as it finishes, and all end up in the
`Sweep` of `grid`.
"""
