"""Learned adversaries and sellers, and their training."""
