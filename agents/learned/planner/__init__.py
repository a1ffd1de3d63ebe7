"""The planner: a network that proposes orders, sees what came of them, and proposes again.

One round has three steps. The network gives a score to each option of each row (`network`). Orders are sampled, in
which a row comes the sooner the higher the score of the option that it would take (`sampling`). What happened in those
orders becomes the network's input for the next round (`feedback`). The planner plays the worst order that it sampled.
"""
