"""The exit statuses, and the message that is printed for an error."""

import signal

from hopspy.errors import InputError
from hopspy.output.console import tell

NO_RESULT, BAD_INPUT = 1, 2


def explain(error: BaseException) -> int:
    """Tell the user what went wrong, and return the exit status for it."""
    if isinstance(error, KeyboardInterrupt):
        return 128 + signal.SIGINT
    tell(str(error) if isinstance(error, InputError) else f"hopspy: error: {error}")
    return BAD_INPUT if isinstance(error, InputError) else NO_RESULT
