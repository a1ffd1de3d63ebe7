"""Selling to the jobs of one day: the menu, the draw, the rule of sale, the offline optimum and the record."""
