from tou_env.viewing.scene import FATE, Scene  # noqa: F401
