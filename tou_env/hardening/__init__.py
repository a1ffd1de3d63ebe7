"""Choosing prices against an adversary."""
