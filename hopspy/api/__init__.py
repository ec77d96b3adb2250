"""The Python interface: `optimize`, `minimize`, `solve` and their relatives."""
