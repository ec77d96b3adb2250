"""A pattern or a key gives the number that was meant, or none, in an output of any size."""

import tracemalloc
from pathlib import Path

import pytest
from reading import finding, printed

from hopspy.problem.selection import Selection
from hopspy.tables import outputs
from hopspy.tables.faults import ReadingError
from hopspy.tables.outputs import Output
from hopspy.tables.picking import pick


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        ("^f", "f = 1\nf2 = 5", 1),
        ("mass", "mass = 3\nmassive job done", 3),
        ("^f", "f = 1,5", None),
        ("^f", "f = 1,234.5", None),
        ("^f", "f = 1, g = 2", 1),
        ("^f=", "f=7", 7),
        (r"^f,([^,]+)", "f,1,5", 1),
        ("^ *f", " f = 1\n  f = 2\ngf = 3", 2),
        ("cost|price", "cost 1\nprice 2", 2),
        ("mass?", "mas 4", 4),
        (r"T \(°C\)", "T (°C) 20".encode("cp1252"), 20),
        ("^mass", bytes(range(256)) + b"\nmass = 2\n", 2),
        ("^mass", "mass = 2\r\n".encode("utf-16"), 2),
    ],
)
def test_no_part_of_a_word_is_taken_for_the_value(pattern, text, value):
    assert printed(text, pattern) == value


@pytest.mark.parametrize(
    ("pattern", "word", "value"),
    [
        (r"t= (\S+)", "800p", 8e-10),
        (r"t= (\S+)", "1.5ns", 1.5e-9),
        (r"t= (\S+)", "2.5MHz", 2.5e6),
        (r"t= (\S+)", "4.7Meg", 4.7e6),
        (r"t= ([\d.]+[pnumk]?)", "2m", 2e-3),
        (r"t= (\S+)", "2m", None),  # milli or metres
        (r"t= (\S+)", "300K", None),
        (r"t= ([\d.]+)ns", "3.2ns", 3.2),
        (r"t= ([\d.]+)k", "4.7k", 4.7),
        (r"t= ([\d.]+)", "12.5kg", 12.5),
        (r"t= ([\d.]+)", "12.5s", 12.5),
        ("t=", "4.7k", None),
    ],
)
def test_a_suffix_is_applied_or_spelt_out(pattern, word, value):
    assert printed(f"t= {word}\n", pattern) == pytest.approx(value)


@pytest.mark.parametrize("pattern", [r"t= ([\d.]+)", r"t= ([\d.]+)[pnk]", r"t= ([\d.]+)\w*"])
@pytest.mark.parametrize("word", ["800p", "1.0ns", "950kHz"])
def test_a_suffix_that_is_left_behind_is_refused(pattern, word):
    assert "suffix" in printed(f"t= {word}\n", pattern)
    assert "suffix" in printed(f"t= {word}\n", pattern, all_matches=True)


def test_all_matches_name_the_one_that_is_no_number():
    assert printed("s = 3\nx\ns = 4\n", "s =", all_matches=True) == [3, 4]
    assert printed("s = 3\nx\ns = ***\n", "s =", all_matches=True).startswith('out:3 has "s = ***"')


@pytest.fixture
def small_blocks(monkeypatch):
    sizes = {"_BLOCK": 64, "_FIRST_WINDOW": 64, "_LARGEST_WINDOW": 1024, "_KEPT": 0}
    for name, size in sizes.items():
        monkeypatch.setattr(outputs, name, size)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("filler", range(0, 400, 37))
def test_blocks_and_windows_change_nothing(filler):
    log = "a line of the log\r\n" * filler
    text = f"7 first\n{log}f = 1\nmass:\n2.5\n{log}f = 12345\nxf = 9\n{log}"
    assert printed(text, "^f") == printed(text, "(?i)^F") == 12345
    assert printed(text, r"^mass:\n") == 2.5
    assert printed(text, r"\A(\S+)") == 7
    assert printed(text, r"^(?:f|mass:\n)", all_matches=True) == [1, 2.5, 12345]
    table = f"{log}TITLE\n" + "".join(f"{i} {i / 2}\n" for i in range(300))
    assert printed(table, "TITLE", column=2) == [i / 2 for i in range(300)]
    assert printed(f"{table}300 ***\n", column=2).startswith(f"out:{filler + 302} ")


def test_memory_does_not_grow_with_the_other_columns(folder):
    path = Path("wide")
    with path.open("w") as file:
        file.writelines(
            f"{i} {50 if i == 3 else 1}{' 0.00000000e+00' * 200}\n" for i in range(14000)
        )
    tracemalloc.start()
    found = pick(Output(path, "wide"), {"y": Selection(column=2)})["y"].value
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(found), max(found)) == (14000, 50)
    assert peak < path.stat().st_size / 3


def test_an_output_past_the_limit_is_refused_unread(folder):
    with open("huge", "w") as file:
        file.truncate(outputs.LARGEST_OUTPUT + 1)
    with pytest.raises(ReadingError, match="huge is too large"):
        Output(Path("huge"), "huge")


JSON = """[INFO] step 1
{"results": {"mass": 99}}
[ 50%] built
{
  "results": {"mass": 12.5, "ok": true, "text": "1e3", "none": null, "nan": NaN},
  "nodes": [
    {"id": 1, "u": [0.5, 1.5]},
    {"id": 2, "u": [2.5, 3.5]}
  ],
  "a.b": 7
}
{"event": "done"}
"""


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("results.mass", 12.5),
        ("results.ok", 1),
        ("results.text", 1000),
        ("a.b", 7),
        ("nodes.id", [1, 2]),
        ("nodes.u", [0.5, 1.5, 2.5, 3.5]),
        ("nodes[0].u", [0.5, 1.5]),
        ("nodes[-1].u[-1]", 3.5),
        ("results.none", "out has null at results.none, where a number is due"),
        ("results.nan", "out has NaN at results.nan, where a number is due"),
        ("results.mas", 'out has no key "mas" in results; did you mean "mass"?'),
    ],
)
def test_a_key_is_followed_into_the_last_json_that_has_it(key, value):
    assert printed(JSON, key=key) == value


def test_json_that_is_cut_short_or_ambiguous_gives_nothing():
    assert printed('{"f": 1}\n{"f": 2', key="f").startswith("out:2 is no JSON")
    assert "may count from 0 or from 1" in printed(JSON, key="nodes[1].id")
    assert finding("f = 1\n", key="f").value is None
