"""The Mediator's processor time with 1,000 simulated workers and evaluations of 60 s +- 50%.

Its own time is all but the citizens' work; it includes the journal, the simulated executor and a
cheap function. Each case asks for enough points to keep the workers busy. The target of a built-in
method counts its own work too.
"""

import random
import time
from collections.abc import Callable, Sequence
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from unittest.mock import patch

from measuring import verdict, write_deck

import hopspy
from hopspy.deck.deck import Override
from hopspy.deck.options import as_overrides
from hopspy.deck.reader import read_deck
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.mediator.scheduler import Scheduler
from hopspy.run import assemble

WORKERS, SECONDS, EVALUATIONS = 1000, 60, 10_000


class Case(NamedTuple):
    size: int
    citizen: list[str]
    most_share: float
    counts_citizens: bool = True


CASES = {
    "one sampler": Case(10, ["Type=__main__:Sampler"], 0.01, False),
    "100 searches": Case(
        10, ["Type=GSS-MS", "Total Start Points=1000", "Concurrent Subproblems=100"], 0.01, False
    ),
    "GSS": Case(500, ["Type=GSS"], 0.01),
    "auto": Case(50, ["Type=auto"], 0.05),
    "global": Case(50, ["Type=global"], 0.05),
}
MODEL = "def cost(x): return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()"


class Sampler(hopspy.Citizen):
    """Has a random point for every idle worker."""

    def turn(self, points: Sequence[Any]) -> None:
        for _ in range(self.idle_workers):
            self.propose(self.random.uniform(-2, 2, self.problem.size))


def timed(method: Callable[..., None], times: list[float]) -> Callable[..., None]:
    def call(*arguments: Any) -> None:
        began = time.process_time()
        method(*arguments)
        times.append(time.process_time() - began)

    return call


def measure(case: Case) -> str:
    write_deck(case.size, '"Evaluator Type" string "Python"\n"Function" string "valley:cost"')
    settings = [Override.parse(f"Citizen 1/{setting}") for setting in case.citizen]
    plan = read_deck("deck.txt", [*settings, *as_overrides(max_evaluations=EVALUATIONS)])
    luck = random.Random(0)
    executor = SimulatedExecutor(plan.evaluator, WORKERS, lambda x: SECONDS * (0.5 + luck.random()))
    citizens: list[float] = []
    wrapped = {name: timed(getattr(Scheduler, name), citizens) for name in ("found", "take_turns")}
    with patch.multiple(Scheduler, **wrapped):
        began = time.process_time()
        report = assemble(plan, executor).run(plan.specs)
        spent = time.process_time() - began
    assert report.ledger.evaluations == EVALUATIONS, "the search ended early"
    busy = sum(account.busy_seconds for account in report.ledger.workers.values())
    own = (spent - sum(citizens)) / report.seconds
    judged = spent / report.seconds if case.counts_citizens else own
    return (
        f"{case.size:9}  "
        f"{busy / WORKERS / report.seconds:12.0%}  {own:9.2%}  {spent / report.seconds:13.2%}  "
        f"{EVALUATIONS / spent:13.0f}  {case.most_share:6.0%} {verdict(judged < case.most_share)}"
    )


def main() -> None:
    Path("valley.py").write_text(MODEL)
    print(f"{'':12}  variables  workers busy  own share  with citizens  evaluations/s  target")
    for name, case in CASES.items():
        print(f"{name:12}  {measure(case)}", flush=True)


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        main()
