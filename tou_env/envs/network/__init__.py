"""All of ServerNetwork-v0 (the paper's Section 3): from a graph to the process that an adversary steers."""

import lazy_loader

# The specs that the first release saved name this module.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"env": ["ServerNetworkEnv"]})
