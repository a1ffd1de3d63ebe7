"""What each release promised, as `record.py` wrote it down from that release's own code."""
