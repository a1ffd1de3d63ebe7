"""The planner: a network that proposes orders, sees what came of them, and proposes again.

`subproblem` drops what no order can change. Then each round has three steps. The network scores each option of each
row (`model`). Orders are sampled from those scores (`sampling`, with `selling` and `picking`). What those orders did
becomes the network's next input (`features`), and in training its gradient (`attempt`). `model.planned_order` returns
the worst order sampled.
"""
