from tou_env.viewing.canvas import INK, LOST, PRICE, SERVED, SIZE, WAITING, tidy, to_rgb  # noqa: F401
