"""The errors for bad input and for a failed run. Their text is written for the user."""


class InputError(ValueError):
    """The deck or the arguments are wrong. Nothing has been evaluated or written."""


class RunError(RuntimeError):
    """The run cannot produce a result, or cannot store it."""
