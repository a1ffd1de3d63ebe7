"""Choosing prices against an adversary.

`run` is the way in: it ranks the `catalogue`, improves on the best (`fixed`, `moving`), and lets the `judge` decide.
The searches for fixed prices play against a quick `surrogate`. Only a real adversary decides what is kept.
"""
