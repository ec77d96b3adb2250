"""A script: python launcher.py USAGE OUTPUT PROGRAM ARGUMENTS... runs and measures a program.

A process begins with the peak memory of the one that started it. Started by hopspy itself, every
small program would seem to need 50 MB or more; so this imports next to nothing.

The file USAGE gets the built-in responses, and any OUTPUT what the program prints.
"""

import errno
import os
import signal
import sys
import time

_CANNOT_START = 127


def megabytes(maxrss: int) -> float:
    """`ru_maxrss` in megabytes; getrusage gives bytes on macOS, and kilobytes elsewhere."""
    return maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _exec(words: list[str]) -> None:
    try:
        os.execvp(words[0], words)
    except OSError as error:
        if error.errno == errno.ENOEXEC:  # a script with no #! line
            os.execv("/bin/sh", ["sh", "-c", 'exec "$@"', "sh", *words])
        os.write(2, os.fsencode(f"cannot start {words[0]}: {error.strerror}\n"))
    finally:
        os._exit(_CANNOT_START)


def main(usage_file: str, output_file: str, words: list[str]) -> int:
    """Run the program and return its exit status; after a signal, 128 plus its number."""
    for number in (signal.SIGINT, signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    if output_file:
        output = os.open(output_file, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        for source, stream in ((os.open(os.devnull, os.O_RDONLY), 0), (output, 1), (output, 2)):
            os.dup2(source, stream)
    began = time.perf_counter()
    if not (pid := os.fork()):
        _exec(words)
    _, ending, usage = os.wait4(pid, 0)
    seconds, status = time.perf_counter() - began, os.waitstatus_to_exitcode(ending)
    with open(usage_file, "w") as file:
        processor = usage.ru_utime + usage.ru_stime
        print(seconds, processor, megabytes(usage.ru_maxrss), status, file=file)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2], sys.argv[3:]))
