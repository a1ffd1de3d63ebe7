"""From a market to prices: the expected LP and the mechanisms of the paper."""
