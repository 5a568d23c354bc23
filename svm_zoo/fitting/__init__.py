"""``fit`` and ``resume``: running chains until they are done, and checking the answer."""
