"""What every picture shares, and the picture of a moment of an episode, for environments and reports alike."""
