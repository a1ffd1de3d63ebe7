"""The catalogue of pricing policies."""
