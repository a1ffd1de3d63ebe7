"""Adversaries: rules of thumb, search, the exact worst order, and learned ones."""
