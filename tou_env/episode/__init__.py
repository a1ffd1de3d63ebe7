"""One episode: the draw, the allocation rule, whole orders and the offline optimum."""
