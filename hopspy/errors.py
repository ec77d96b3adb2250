"""The two ways in which hopspy refuses or gives up. Their text is written for the user."""


class InputError(ValueError):
    """The deck or the arguments are wrong. Nothing has been evaluated or written."""


class RunError(RuntimeError):
    """The run cannot produce a result, or cannot store it."""
