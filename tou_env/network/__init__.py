"""All of ServerNetwork-v0 (the paper's Section 3): from a graph to the process that an adversary steers."""
