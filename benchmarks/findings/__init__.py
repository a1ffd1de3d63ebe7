"""The measurements behind docs/findings.md, and the pictures of docs/theory.md and docs/network.md."""
