"""The local searches of `auto` and `global` beside `model`, and how they take turns."""
