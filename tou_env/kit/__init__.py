"""What a policy or an adversary of your own needs, beside the names in `tou_env` itself.

These names keep working in later releases. The submodules of `tou_env.kit` hold the finer tools that
`agents` and `baselines` use. Those packages ship with this one, so the finer tools may change in any release.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
