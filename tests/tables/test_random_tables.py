"""Random tables in random layouts give the true column; with damage, that or the damaged line."""

import random
import re
from dataclasses import dataclass

import pytest
from reading import measured, printed

NAMES = ["time", "node", "stress", "Level", "flow", "sxx", "T1", "p_in", "drag", "gain"]
FIRST_CELLS = {
    "index": lambda i: str(i + 1),
    "time": lambda i: f"{0.25 * i:.2f}",
    "label": lambda i: f"N{i + 1}",
    "name": lambda i: "".join("bcdfg"[int(digit) // 2] + "ae"[int(digit) % 2] for digit in str(i)),
    "date": lambda i: f"20{10 + i // 28}-03-{i % 28 + 1:02}",
}
STYLES = ["{:.2f}", "{:.4e}", "{:g}", "{:.0f}", "{:.6f}"]
BAD_CELLS = [
    "******",
    "NaN",
    "-1.#IND",
    "inf",
    "",
    "error",
    "unknown",
    "{}*",
    "<{}",
    "{}x",
    "#REF!",
]
BAD_ROWS = ["stars", "words", "cell lost", "cell added", "touching", "cut short"]


@dataclass
class Layout:
    separator: str  # "fixed" for fields of one width
    has_commas: bool
    line_end: str
    before: list[str]
    after: list[str]
    page: int  # rows on each
    encoding: str

    def line(self, cells):
        if self.separator == "fixed":
            return "".join(cell.rjust(14) for cell in cells)
        return self.separator.join(cells)


def random_layout(draw, is_data):
    separator = draw.choice(["fixed", "fixed", " ", "  ", ",", ", ", ";", "\t"])
    before = ["Results of run 7", "", "# made by sim 2.1", "mass = 12.5", "Mesh has 40 nodes"]
    after = ["", "Elapsed time: 3 s", "converged = 1", "# end"]
    return Layout(
        separator,
        separator in ("fixed", ";", "\t") and draw.random() < 0.3,
        draw.choice(["\n", "\r\n", "\r"]),
        draw.sample(before, draw.randrange(4)),
        draw.sample(after[::3] if is_data else after, draw.randrange(3)),
        draw.choice([1000, 1000, 5, 20]),
        draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    )


def random_rows(draw, layout):
    """The cells of each row, and the columns that hold numbers."""
    first = FIRST_CELLS[draw.choice(list(FIRST_CELLS))]
    styles = [draw.choice(STYLES) for _ in range(draw.randint(1, 5))]
    styles[0] = "{:.2f}"  # whole numbers alone between commas could be decimals
    if draw.random() < 0.3:
        styles.insert(draw.randint(0, len(styles)), draw.choice(["G", "ok"]))
    rows = [
        [first(i), *(style.format(draw.uniform(-90, 90)) for style in styles)]
        for i in range(draw.choice([3, 4, 8, 30, 120]))
    ]
    if layout.has_commas:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    return rows, [j for j, style in enumerate(styles, 1) if "{" in style]


def damaged(draw, layout, cells, numeric):
    """A row's line with one fault in it."""
    cells, j = list(cells), draw.choice(numeric)
    kind = draw.choice(BAD_ROWS) if draw.random() < 0.4 else "cell"
    is_fixed = layout.separator == "fixed"
    if kind == "stars":
        cells[1:] = ["*" * 14] * (len(cells) - 1)
    elif kind == "words":
        cells[1:] = ["did not converge"]
    elif kind == "cell lost" and not is_fixed:
        del cells[j]
    elif kind == "cell added":
        cells.insert(j, "7.25")
    elif kind == "touching":
        cells[j] = "-1234567890.25"
        return (
            layout.line(cells)
            if is_fixed
            else layout.line([*cells[: j - 1], cells[j - 1] + cells[j], *cells[j + 1 :]])
        )
    elif kind == "cut short":
        del cells[1:]
    else:
        cells[j] = draw.choice(BAD_CELLS).format(cells[j])
    return layout.line(cells)


def written(layout, names, lines):
    """The file, and the number of each row's line."""
    text, numbers = list(layout.before), []
    for i, line in enumerate(lines):
        if i % layout.page == 0:
            text += ["\f"] * bool(i) + ["RESULTS"] * (not i) + [layout.line(names)]
        text.append(line)
        numbers.append(len(text))
    return layout.line_end.join([*text, *layout.after, ""]).encode(layout.encoding), numbers


def check(seed):
    draw = random.Random(seed)
    is_data = draw.random() < 0.4
    layout = random_layout(draw, is_data)
    rows, numeric = random_rows(draw, layout)
    names, column = draw.sample(NAMES, len(rows[0])), draw.choice(numeric)
    way = draw.choice([{"column": column + 1}, {"heading": names[column]}])
    if not is_data and draw.random() < 0.5:
        way["pattern"] = "^RESULTS"
    read = measured if is_data else printed
    truth = [float(row[column].replace(",", ".")) for row in rows]
    lines = list(map(layout.line, rows))
    found = read(written(layout, names, lines)[0], **way)
    assert found == truth, (seed, way, found)

    row = draw.choice([0, 1, len(rows) - 1, draw.randrange(len(rows))])
    lines[row] = damaged(draw, layout, rows[row], numeric)
    content, numbers = written(layout, names, lines)
    found = read(content, **way)
    if isinstance(found, str):
        assert re.match(rf"\w+:{numbers[row]} ", found), (seed, way, lines[row], found)
    else:
        gap = [*truth[:row], None, *truth[row + 1 :]]  # data may lack a measurement
        assert found == truth or (is_data and found == gap), (seed, way, lines[row], found)


@pytest.mark.parametrize("first_seed", range(0, 2000, 250))
def test_a_table_gives_its_true_column_or_names_the_damaged_line(first_seed):
    for seed in range(first_seed, first_seed + 250):
        check(seed)


SCRAPS = [
    *"()[]{}|,;:=#%*-.\"'\t\f",
    "\n",
    "\n",
    "\n",
    "\n",
    " ",
    " ",
    "   ",
    "1",
    "2.5",
    "3,5",
    "-4e2",
]
SCRAPS += [
    "a",
    "level",
    "Total",
    "Step 2",
    "NaN",
    "****",
    "2024-03-01",
    "12:30",
    "1 2.5\n",
    "a 3\n",
]


@pytest.mark.parametrize("read", [printed, measured])
def test_any_text_gives_numbers_or_a_message(read):
    draw = random.Random(0)
    ways = [{"column": 1}, {"column": 2}, {"heading": "level"}, {"column": 1, "where": "a > 1"}]
    for _ in range(1500):
        text = "".join(draw.choices(SCRAPS, k=draw.randint(1, 40)))
        found = read(text, **draw.choice(ways), first_line=draw.choice([0, 0, 2]))
        assert found and isinstance(found, list | str), text
