"""The expressions of goals and constraints: compiling them, and evaluating them on intervals."""
