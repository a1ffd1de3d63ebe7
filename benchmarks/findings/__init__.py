"""The measurements behind four pages of docs/findings, and the pictures of docs/theory.md and docs/network.md."""
