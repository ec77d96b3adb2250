"""Asking for a report, and reading what it prints and writes."""

import csv
import json
import re
from html.parser import HTMLParser
from pathlib import Path

from decks import command


def report(*arguments):
    """The printed summary. The page and the CSV are written too, so that each case tries them."""
    done = command("report", *arguments, "--output", "page.html", "--output", "rows.csv")
    assert done.returncode == 0, done.stderr
    assert not re.search(r'="[^"]*\b(nan|inf)\b', Path("page.html").read_text())
    return done.stdout


def fact(summary, label):
    """A figure of the headline."""
    return re.search(rf"^{label}  +(\S+)", summary, re.MULTILINE)[1]


def table(summary, title):
    """A printed table's cells, by the name of the row and the heading of the column."""
    block = summary.split(f"\n\n{title}\n")[1].split("\n\n")[0]
    headings, *lines = (re.split(" {2,}", line.strip()) for line in block.splitlines())
    return {line[0]: dict(zip(headings[1:], line[1:])) for line in lines if "--" not in line[0]}


def rows():
    with open("rows.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


class Page(HTMLParser):
    """The elements of page.html with their attributes, and its pieces of text."""

    def __init__(self):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(Path("page.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())

    def charts(self):
        return [each["aria-label"] for _, each in self.elements if each.get("role") == "img"]

    def paths(self, style):
        """The outline of each path with all these classes."""
        return [
            each["d"]
            for tag, each in self.elements
            if tag == "path" and set(style.split()) <= set(each["class"].split())
        ]


def evaluation(tag, f, start=0.0, end=1.0, **more):
    """The fields of an evaluation's line; with no f it has failed."""
    values = {"f": [] if f is None else [f], "equalities": [], "inequalities": []}
    who = {"message": "Success", "citizen": "A", "worker": 1, "poll": tag}
    return {"tag": tag, "x": [tag], **values, **who, "start": start, "end": end} | more


def write_journal(*lines, size=1, **about):
    """Write run.jsonl, of a run that began at time 0."""
    header = {"format": "hopspy journal", "version": 1, "problem": {"number of variables": size}}
    lines = header | {"time": 0} | about, *lines
    Path("run.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    return "run.jsonl"


def as_if_killed(path=".hopspy/deck-0001.jsonl"):
    """Take away the line that the run wrote when it stopped."""
    *lines, last = Path(path).read_text().splitlines(keepends=True)
    assert "stopped" in json.loads(last)
    Path(path).write_text("".join(lines))
