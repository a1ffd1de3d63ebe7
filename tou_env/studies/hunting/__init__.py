"""The search for the market on which a policy loses most.

`worst_market` searches among small markets, and `worst_error` among the errors of one forecast. Both estimate a loss
with the `Judge` of `judge`, whose quick adversary is in `attack`. `budget` says how much work fits into a hunt, and
`run` tests the market found on new draws.
"""
