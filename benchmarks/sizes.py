"""Each stated limit on a size: the memory of a job at it, and the time to refuse one past it.

A job at a limit runs in an address space of 4 GB. Give jobs' names to run only those.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import scaling
from measuring import HOPSPY, VALLEY_IN_C, compile_c, verdict, write_deck
from scaling import SIX, Commands, goal

MIB, ADDRESS_SPACE = 2**20, 4 * 10**9
ONCE = ["deck --max-evaluations 1"]


def fill(path: str, size: int, head: str, line: str, tail: str = "") -> None:
    """Write a file of exactly this size: a head, copies of a line, blanks, and a tail."""
    count, rest = divmod(size - len(head) - len(tail), len(line))
    with open(path, "w") as file:
        file.write(head)
        for done in range(0, count, 10_000):
            file.write(line * min(10_000, count - done))
        file.write(" " * rest + tail)


def plain_deck(more: str = "") -> str:
    scaling.write(SIX + goal("Minimize", "y") + more, 'return {"y": v["x0"]}')
    return Path("deck").read_text()


def program(response: str, evaluator: str = "", objective: str = "y") -> Commands:
    """A deck whose program only links to the file `made`, so that the time is all hopspy's."""
    command = (
        f'"Executable Name" string "ln -s {Path.cwd()}/made out"\n"Output File" string "out"\n'
    )
    Path("in").write_text("".join(f"{{x{i}}}\n" for i in range(6)))
    evaluator = evaluator or '"Input Template" string "in"\n'
    lists = f'@ "Evaluator"\n{command}{evaluator}@ "Response y"\n{response}\n'
    Path("deck").write_text(SIX + goal("Minimize", objective) + lists)
    return ["check deck --evaluate"]


def deck_bytes(size: int) -> Commands:
    fill("deck", size, plain_deck(), "#" * 199 + "\n")
    return ONCE


def deck_lines(count: int) -> Commands:
    text = plain_deck()
    Path("deck").write_text(text + "# a remark\n" * (count - text.count("\n")))
    return ONCE


def output_bytes(size: int) -> Commands:
    fill("made", size, "", "step 12 residual 1.5e-3 of the solver\n", "\ny = 2\n")
    return program('"Pattern" string "y ="')


def json_bytes(size: int) -> Commands:
    fill("made", size, '{"log": [', "1.5,", '0], "y": 2}')
    return program('"Key" string "y"')


def answer_bytes(size: int) -> Commands:
    fill("made", size, "1\n2.5\n", "\n")
    Path("copy").write_text('#!/bin/sh\ncp made "$2"\n')
    Path("copy").chmod(0o755)
    write_deck(2, '"Executable Name" string "./copy"')
    return ["check deck.txt --evaluate"]


def response_values(count: int) -> Commands:
    scaling.table("made", "time,y", ((k, k % 7) for k in range(count)))
    return program('"Heading" string "y"', objective="sum(y)")


def template_bytes(size: int) -> Commands:
    Path("made").write_text("y = 2\n")
    commands = program('"Pattern" string "y ="', '"Input Template" string "large"\n')
    fill("large", size, Path("in").read_text(), "1001, 0.125, 2.5, 3.75\n")
    return commands


def output_rows(count: int) -> Commands:
    head, line = "station,level\nA1,2.5\n", "B2,3.125\n"
    fill("made", len(head) + (count - 1) * len(line), head, line)
    response = '"Heading" string "level"\n"Where" string "station == \'A1\'"'
    return program(response, objective="sum(y)")


def data_lines(count: int) -> Commands:
    head, line = "station,time,level\nA1,2020-01-01,2.5\n", "B2,2020-01-01,3.125\n"
    fill("gauge.csv", len(head) + (count - 2) * len(line), head, line)
    return with_data("station == 'A1'")


def data_bytes(size: int) -> Commands:
    fill("gauge.csv", size, "station,flow,level\n1,1.5,2.5\n", "2,1234.56789012,3.123456789\n")
    return with_data("station == 1")


def with_data(where: str) -> Commands:
    plain_deck('@ "Data level"\n"File" string "gauge.csv"\n"Heading" string "level"\n')
    text = Path("deck").read_text().replace('"y"', '"y + sum(level)"')
    Path("deck").write_text(text.replace('"Heading"', f'"Where" string "{where}"\n"Heading"'))
    return ONCE


def data_values(count: int) -> Commands:
    return scaling.dated_fit(count)


def workbook_bytes(size: int) -> Commands:
    commands = scaling.workbook(100_000)
    with zipfile.ZipFile("gauge.xlsx", "a") as file:
        file.writestr("xl/media/a.png", bytes(size - os.path.getsize("gauge.xlsx") - 104))
    return commands


def cases(count: int) -> Commands:
    return [f"deck --max-evaluations {10 * count}", *scaling.cases(count)[1:]]


def cache_bytes(size: int) -> Commands:
    compile_c(VALLEY_IN_C, "valley")
    write_deck(10, '"Executable Name" string "./valley"')
    with open("cache", "w") as file:
        while file.tell() < size - 400:
            x = " ".join(f"{k / 9 + file.tell() / size - 1:.14e}" for k in range(10))
            file.write(f"x=[ {x} ] f=[ 1.00000000000000e+05 ] c_e=[ (empty) ] c_i=[ (empty) ]\n")
        file.write("\n" * (size - file.tell()))
    return ["deck.txt --max-evaluations 1 --set Mediator/Cache_Input_File=cache"]


def variables(count: int) -> Commands:
    write_deck(count, '"Executable Name" string "true"')
    return ["check deck.txt"]


def constrained(count: int) -> Commands:
    row = f'"Equality Matrix" matrix 1 {count}\n{"1 " * count}\n"Equality Bounds" vector 1 0\n'
    commands = variables(count)
    with open("deck.txt", "a") as file:
        file.write(f'@ "Linear Constraints"\n{row}')
    return commands


LIMITS: dict[Callable[[int], Commands], int] = {
    deck_bytes: 32 * MIB,
    deck_lines: 200_000,
    output_bytes: 4096 * MIB,
    json_bytes: 256 * MIB,
    answer_bytes: 16 * MIB,
    response_values: 100_000,
    template_bytes: 32 * MIB,
    output_rows: 10_000_000,
    data_lines: 10_000_000,
    data_bytes: 256 * MIB,
    data_values: 100_000,
    workbook_bytes: 32 * MIB,
    cases: 1000,
    scaling.arrays: 1000,
    scaling.catalogue: 10_000,
    cache_bytes: 1024 * MIB,
    variables: 5000,
    constrained: 1500,
}


def run(command: str) -> tuple[int, float, float]:
    """A command's exit status, its seconds, and its peak memory in GB."""
    began = time.perf_counter()
    with open("said", "w") as said:
        child = subprocess.Popen(
            [HOPSPY, *(word.replace("_", " ") for word in command.split())],
            stdout=said,
            stderr=said,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE,) * 2),
        )
        _, status, usage = os.wait4(child.pid, 0)
    return status, time.perf_counter() - began, usage.ru_maxrss / 1e6


def measure(job: Callable[[int], Commands], limit: int) -> None:
    """Print what a job takes at its limit, and past it."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        statuses, times, peaks = zip(*map(run, job(limit)))
        fault = Path("said").read_text()[-300:] * any(statuses)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        status, seconds, _ = run(job(limit + 1)[0])
        said = Path("said").read_text()
    names_it = any(each in said for each in (f"{limit:,}", f"{limit}", "MiB", "GiB"))
    holds = not any(statuses) and bool(status) and names_it and seconds < 1
    figures = f"{sum(times):6.1f} s and {max(peaks):.1f} GB; refused in {seconds:.2f} s"
    print(f"{job.__name__:16}{figures}: {verdict(holds)} {fault}", flush=True)
    if not (status and names_it):
        print(said[-300:])


if __name__ == "__main__":
    for each, most in LIMITS.items():
        if each.__name__ in (sys.argv[1:] or [each.__name__]):
            measure(each, most)
