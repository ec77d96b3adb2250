"""The loop that carries points between the citizens and the workers."""
