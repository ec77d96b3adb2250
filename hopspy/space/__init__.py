"""Where one may evaluate: the variables, their region, and the conditions on them."""
