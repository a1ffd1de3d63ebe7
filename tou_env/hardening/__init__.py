"""Choosing prices against an adversary.

`run` is the way in. Without a mechanism it goes through `catalogue`, `climb` and `judge`; with one, through `family`.
The searches play against `stand_in`, and only a real adversary decides what is kept.
"""
