"""The processor time to resume a search of 10 variables, against the length of its journal.

Also what the journal adds to each evaluation of a function that costs next to nothing.
"""

import time
from contextlib import chdir
from tempfile import TemporaryDirectory
from typing import Any

from in_process import MOST_MICROSECONDS, SIZE, valley
from measuring import verdict

import hopspy

LENGTHS, MOST_GROWTH = (1000, 10_000, 100_000), 1.5


def microseconds(count: int, fun: Any, journal: str | None) -> float:
    """For each evaluation of a run of this length."""
    arguments: dict[str, Any] = {"step_tolerance": 1e-12, "journal": journal}
    began = time.process_time()
    result = hopspy.minimize(fun, [-1.2] * SIZE, "gss", max_evaluations=count, **arguments)
    assert result.nfev == count and not result.failed, "the search went another way"
    return 1e6 * (time.process_time() - began) / count


def main() -> None:
    microseconds(100, valley, "for the imports")
    print("evaluations  us without a journal  us with one  us to resume  s to resume")
    writing, resuming = [], []
    for count in LENGTHS:
        bare = microseconds(count, valley, None)
        writing.append(microseconds(count, valley, str(count)))
        resuming.append(microseconds(count, lambda x: 1 / 0, str(count)))
        print(
            f"{count:11}  {bare:20.0f}  {writing[-1]:11.0f}  {resuming[-1]:12.0f}  "
            f"{resuming[-1] * count / 1e6:11.2f}",
            flush=True,
        )
    growth = resuming[-1] / resuming[-2]
    print(f"growth {growth:.2f}, target at most {MOST_GROWTH}: {verdict(growth <= MOST_GROWTH)}")
    holds = writing[-1] <= MOST_MICROSECONDS
    print(f"with a journal, target at most {MOST_MICROSECONDS} us: {verdict(holds)}")


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        main()
