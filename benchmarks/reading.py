"""The time to read output and data of several layouts, over that of the bare operation."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from measuring import interleaved

from hopspy.problem.selection import Selection
from hopspy.tables.data_files import read_data_columns
from hopspy.tables.outputs import Output
from hopspy.tables.patterns import compile_pattern
from hopspy.tables.picking import pick

ROWS, ROUNDS, PAGE = 100_000, 5, 55
FILE = Path("table")
Case = tuple[str, str, Callable[[], object], Callable[[], object]]  # its text, ours and the bare


def printed(**selection: object) -> Callable[[], object]:
    def read() -> None:
        found = pick(Output(FILE, FILE.name), {"y": Selection(**selection)})["y"]
        assert found.value is not None and not found.fault, found.account

    return read


def measured(heading: str) -> Callable[[], object]:
    def read() -> None:
        (column,) = read_data_columns(FILE.name, "", [Selection(heading=heading)])
        assert len(column.values) == ROWS

    return read


def cases() -> Iterator[Case]:
    values = np.random.default_rng(1).normal(scale=100, size=(ROWS, 5))
    rows = [f"{i} " + " ".join(f"{v:.5e}" for v in row) + "\n" for i, row in enumerate(values)]
    plain = "".join(rows)
    commas = plain.replace(" ", ",")

    def loaded() -> object:
        return np.loadtxt(rows)

    def found() -> object:
        return FILE.read_text().rfind("\nmass =")

    yield (
        "pattern near the end",
        f"{plain}mass = 1\n",
        printed(pattern=compile_pattern("^mass =")),
        found,
    )
    yield (
        "pattern in line 1",
        f"mass = 1\n{plain}",
        printed(pattern=compile_pattern("^mass =")),
        found,
    )
    yield "column", plain, printed(column=3), loaded
    heading = "\f\nIndex a b c d e\n"
    paged = "".join(heading * (i % PAGE == 0) + row for i, row in enumerate(rows))
    yield f"column in pages of {PAGE}", paged, printed(heading="b"), loaded
    yield "data", f"t,a,b,c,d,e\n{commas}", measured("b"), loaded
    decimal_commas = plain.replace(" ", ";").replace(".", ",")
    yield "data with decimal commas", f"t;a;b;c;d;e\n{decimal_commas}", measured("b"), loaded
    days = (datetime(2000, 1, 1) + timedelta(hours=i) for i in range(ROWS))
    dated = "".join(f"{day},{row}\n" for day, row in zip(days, commas.splitlines()))
    yield "dates as data", f"day,t,a,b,c,d,e\n{dated}", measured("day"), loaded


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text, ours, bare in cases():
            FILE.write_text(text)
            own, least = map(min, interleaved([ours, bare], ROUNDS))
            print(f"{name:26}{1e3 * own:7.1f} ms {own / least:6.2f} times the bare operation")


if __name__ == "__main__":
    main()
