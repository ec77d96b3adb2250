"""A column of a simulator's table is read whole and rightly, or the fault is named by its line."""

import random

import pytest
from reading import finding, printed

NODES = """  Node Results:
  ----------------------------------------------
                     Demand      Head  Pressure
  Node                 m3/h         m    METERS
  ----------------------------------------------
  2                  100.00    191.71     41.71
{}
  4                  120.00    158.35     33.35
  Lake              -420.00    210.00      0.00  Reservoir

  Link Results:
  ----------------------------------------------
                       Flow  Velocity  Headloss
  Link                 m3/h       m/s    /1000m
  ----------------------------------------------
  11                 420.00      1.90      6.75
  12                 320.00      1.85     12.78
"""
WAYS_TO_THE_PRESSURE = [
    {"pattern": "Node Results", "column": 4},
    {"pattern": "Node +m3/h", "column": 4},
    {"pattern": "Node +m3/h", "heading": "Pressure"},
    {"heading": "pressure"},
    {"first_line": 6, "column": 4},
    {"first_line": 3, "heading": "Pressure"},
]


@pytest.mark.parametrize("way", WAYS_TO_THE_PRESSURE, ids=str)
@pytest.mark.parametrize(
    "row",
    [
        "  3                  100.00    169.44     -9.56",
        "  3                  100.00 *********     -9.56",
        "  3              ********************     -9.56",
        "  3                  100.00-123456.44     -9.56",
        "  3                  100.001234567.44     -9.56",
        "  3                     NaN  -1.#IND0     -9.56",
        "  3                            169.44     -9.56",
        "  3                  100.00    169.44*    -9.56",
        "  3                  100.00  H 169.44     -9.56",
        "  3                  100.00    169.44     -9.56  low",
        "  3                  closed    169.44     -9.56",
        "* 3                  100.00    169.44     -9.56",
        "  J-3                100.00    169.44     -9.56",
        "  ****               100.00    169.44     -9.56",
        "                     100.00    169.44     -9.56",
        "\n  WARNING: pump 9 cannot deliver\n  3                  100.00    169.44     -9.56",
    ],
)
def test_damage_in_another_column_leaves_the_row_in_place(row, way):
    assert printed(NODES.format(row), **way) == [41.71, -9.56, 33.35, 0]


@pytest.mark.parametrize("way", WAYS_TO_THE_PRESSURE, ids=str)
@pytest.mark.parametrize(
    ("row", "quote"),
    [
        ("  3                  100.00    169.44 *********", "*********"),
        ("  3                  100.00    169.44**********", "169.44**********"),
        ("  3                  100.00  -2169.44-2400000.56", "-2169.44-2400000.56"),
        ("  3                  100.00    169.44       NaN", "NaN"),
        ("  3                  100.00    169.44   -1.#IND", "-1.#IND"),
        ("  3                  100.00    169.44 -Infinity", "-Infinity"),
        ("  3                  100.00    169.44     -9.56*", "-9.56*"),
        ("  3                  100.00    169.44", "an empty cell"),
        ("  3                  100.00    169.44   unknown", "unknown"),
        ("  3   is cut off from every source", "is cut off"),
        ("  *********************************************", "****"),
    ],
)
def test_damage_in_the_wanted_column_is_quoted_with_its_line(row, quote, way):
    said = printed(NODES.format(row), **way)
    assert said.startswith("out:7 has ") and quote in said


@pytest.mark.parametrize("pattern", [None, "^Results"])
@pytest.mark.parametrize("line", [3, 4, 5])
@pytest.mark.parametrize(
    "row",
    ["{} ********", "{} NaN", "{} error", "{} did not converge", "{}", "*** ********", "{} -"],
)
def test_a_damaged_row_is_no_end_and_no_title(row, line, pattern):
    lines = ["Results", "n stress", "1 2.5", "2 3.5", "3 4.5", "Done."]
    lines[line - 1] = row.format(line - 2)
    assert printed("\n".join(lines), pattern, column=2).startswith(f"out:{line} has")


@pytest.mark.parametrize("pattern", [None, "^Results"])
@pytest.mark.parametrize(
    "after",
    [
        "mass 12.5",
        "mass = 12.5",
        "Total 10.5",
        "-----\nmean 3.5",
        "Elapsed time: 3 s",
        "3 nodes written",
        "2027-01-02 06:41:30",
        "converged",
        "****************************************",
        "Finished in 12 steps",
    ],
)
@pytest.mark.parametrize(
    "before", ["", "Mesh has 12 nodes\n", "Re = 1e6   Mach = 0.3\n", "SUBCASE 1\n\n", "*******\n"]
)
def test_text_round_a_table_is_no_part_of_it(before, after, pattern):
    text = f"Solver 2.1\nResults\n{before}n stress\n1 2.5\n2 3.5\n\n3 4.5\n{after}\n"
    assert printed(text, pattern, column=2) == [2.5, 3.5, 4.5]


@pytest.mark.parametrize(
    "rows",
    [
        "t,y\n0.5,2.5\n1.5,-3\n",
        "t, y\n0.5, 2.5\n1.5, -3\n",
        "Zeit;y\n0,5;2,5\n1,5;-3\n",
        "t\ty\r\n0,5\t2,5\r\n1,5\t-3,0\r\n",
        "t y\r0,5 2,5\r1,5 -3,0\r",
        "t\t\ty\n0.5\t\t2.5\n100000000.5\t-3\n",
        "| t   | y   |\n|-----|-----|\n| 0.5 | 2.5 |\n| 1.5 | -3  |\n",
        '"t","y"\n"0.5","2.5"\n"1.5","-3"\n',
        "# t y\n5.0D-01 2.5D+00\n1.5D+00 -3.0D+00\n",
        "t y\n(0.5 2.5)\n(1.5 -3)\n",
        "t, y\n[0.5, 2.5]\n[1.5, -3]\n",
        "node y\nN1 2.5\nN2 -3\n",
        "part,y\nleft arm,2.5\nright arm,-3\n",
        "part        y\nleft arm  2.5\nbody       -3\n",
        "day,y\n2024-05-01 12:00,2.5\n2024-05-02 12:00,-3\n",
        "\x1b[1mt y\x1b[0m\n0.5 \x1b[31m2.5\x1b[0m\n1.5 -3\n",
        b"\x00\x81\xff junk\nt(\xb0C) y\n0.5 2.5\n1.5 -3\n",
        "t y\r\n0.5 2.5\r\n1.5 -3\r\n".encode("utf-16"),
        "t y\n0.5 2.5\n1.5 \u22123\n",
    ],
)
@pytest.mark.parametrize("way", [{"column": 2}, {"heading": "y"}], ids=str)
def test_each_way_of_printing_reads_the_same(rows, way):
    assert printed(rows, **way) == [2.5, -3]


def test_an_empty_cell_between_separators_keeps_its_place():
    for sign in "\t,;":
        text = "1|120.25|8000\n2||9000\n3|130.75|7000\n".replace("|", sign)
        assert printed(text, column=3) == [8000, 9000, 7000]
        assert printed(text, column=2) == "out:2 has an empty cell in column 2"


def page(first, last, value=1.0, title="STRESSES\n", heading="  id      sxx\n"):
    return title + heading + "".join(f"{i:4d} {value * i:8.2f}\n" for i in range(first, last + 1))


@pytest.mark.parametrize(
    "way",
    [{"pattern": "STRESSES", "column": 2}, {"pattern": "id", "column": 2}, {"heading": "sxx"}],
)
class TestPagesAndSteps:
    def test_pages_are_joined(self, way):
        text = page(1, 3) + "\f Page 2\n" + page(4, 4) + "\n" + page(5, 30, title="")
        assert printed(text, **way) == list(range(1, 31))

    def test_the_last_step_wins_with_all_its_pages(self, way):
        steps = [page(1, 3, value) + "\n" + page(4, 6, value) for value in (9, 5, 2)]
        assert printed("\nnext step\n".join(steps), **way) == [2, 4, 6, 8, 10, 12]

    def test_damage_counts_on_any_page_of_the_last_step_only(self, way):
        damaged = page(1, 3).replace("2.00", "****")
        assert printed(damaged + page(4, 6), **way).startswith('out:4 has "****"')
        assert printed(damaged + page(1, 2), **way) == [1, 2]

    def test_neither_a_page_nor_a_step_is_refused(self, way):
        assert "out:12 has " in printed(page(1, 7) + page(4, 9), **way)

    def test_an_earlier_step_does_not_stand_in_for_a_lost_one(self, way):
        assert "has no row of numbers" in printed(page(1, 3) + "\n" + page(1, 0), **way)

    @pytest.mark.parametrize("rows", ["", "**** ********\n" * 2, "   1 ********\n"])
    def test_a_later_table_does_not_stand_in_either(self, way, rows):
        later = page(1, 3, title="\nFORCES\n", heading="  el       fx\n")
        assert printed(page(1, 0) + rows + later, **way).startswith("out:")


def test_a_table_below_a_like_title_is_another():
    def block(name, first):
        return page(first, first + 1, title=f"\n {name} for set A and time 0.1E+01\n\n", heading="")

    text = block("displacements", 1) + block("stresses", 3)
    assert printed(text, "displacements", column=2) == [1, 2]
    empty = "\n forces for set A and time 0.1E+01\n\n"
    assert printed(empty + text, "forces", column=2).startswith('out:5 has "displacements')


def test_a_numbered_title_marks_a_later_step_where_the_first_column_cannot():
    text = "".join(f"force at time {t}\n\n {t}.5 0.0 -{t}.25\n\n" for t in (1, 2, 3))
    assert printed(text, "force at", column=3) == [-3.25]


@pytest.mark.parametrize("between", ["restarting the solver\n", "went wrong\n", "\nsome text\n\n"])
def test_text_that_may_end_a_table_or_not_is_refused(between):
    said = printed(page(1, 3) + between + page(4, 6, title="", heading=""), "STRESSES", column=2)
    assert said.startswith("out:") and between.strip() in said


def test_a_column_alone_takes_the_rows_of_the_whole_output():
    log = "iter 1 residual 0.5\niter 2 residual 0.1\n"
    text = f"{log}t y\n0 1.5D0\n{log}1, 2.5\nnext case\nt y\n0 3.5\n1 4.5\n{log}"
    assert printed(text, column=2) == [1.5, 2.5, 3.5, 4.5]
    assert "has no column 3" in printed("t y\n0 1.5\n", column=3)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x y\n1 2.5\n2 3.5\n\nid a b\n1 7.5 8.5\n", "out:6 has"),
        ("x y\n1 2.5\n2 3.5\n\nid load\n1 7.5\n2 8.5\n", "out:6 has"),
        ("x y\n1 2.5\nabc 3.5\n3 4.5\n", "out:3 has"),
        ("x y\n1 2.5\n2 3 5\n3 4.5\n", "out:3 has 3 cells in a table of 2"),
        ("x y\n1 1,234.5\n2 2,345.5\n", 'out:2 has "1,234.5"'),
        ("x\ty\n1\t1,234\n2\t2,345\n", "whose comma may mark thousands"),
        ("x,y\n0,5,120,25\n1,5,130,75\n", "beside decimal commas, use semicolons"),
        ("  x      y      z\n  1           7.5\n  2           8.5\n", 'nothing below "y"'),
        ("1 **************** 3.5\n", "out:1 has"),
    ],
)
def test_what_is_ambiguous_is_refused(text, said):
    assert said in printed(text, column=2)


def test_one_comma_may_be_decimal():
    assert "commas that may be decimal" in printed("120,25\n130,75\n", column=1)
    assert printed("120,25\n130,75\n", column=2) == [25, 75]
    assert printed("stress\n120,25\n130,75\n", heading="stress") == [120.25, 130.75]


def test_a_total_is_no_result_unless_it_is_asked_for():
    text = "part   mass\narm     1.5\nbody    4.0\nmax     2.0\nTotal   7.5\n"
    assert printed(text, heading="mass") == [1.5, 4, 2]
    assert printed(text, heading="mass", where="part == 'Total'") == [7.5]


def test_where_picks_rows_and_only_their_damage_counts():
    text = "site,day,flow\nA,1,****\nB,1,2.5\nA,??,7\nB,2,3.5\nB,3,4.5\n"
    assert printed(text, heading="flow", where="site == 'B' and day >= 2") == [3.5, 4.5]
    assert printed(text, column=3, where="site != 'A'") == [2.5, 3.5, 4.5]
    assert printed(text, heading="flow", where="day >= 2").startswith('out:4 has "??"')
    assert "no row" in printed(text, heading="flow", where="site == 'C'")


def test_a_length_is_kept():
    assert printed("1 2\n3 4\n", column=2, length=2) == [2, 4]
    assert 'out has 2 values for it, but "Length" is 3' in printed("1 2\n3 4\n", column=2, length=3)


def test_the_account_has_the_lines_the_length_and_the_ends():
    account = finding(page(1, 3) + page(4, 4), "STRESSES", column=2).account
    assert account == "in out, lines 3 to 5, 8, column 2 gives 4 values: first 1.0, last 4.0"


LOG = [
    "Starting the solver",
    "Using 4 threads",
    "iter {n} residual {x}",
    "Iteration {n}: res = {x}",
    "step {n}",
    "mass {x}",
    "max stress {x} MPa",
    "2027-01-02 06:41:{n:02} INFO step {n}",
    "[{n}/50] assembling",
    "{n} nodes, {n} elements",
    "WARNING: small pivot {x}",
    "*** Solver ***",
    "Total {x}",
    "{n}% complete",
    "-----------",
    "",
]


@pytest.mark.parametrize("pattern", [None, "^RESULTS"])
def test_a_log_round_a_table_of_numbers_changes_nothing(pattern):
    draw = random.Random(0)

    def log(most):
        lines = draw.choices(LOG, k=draw.randint(0, most))
        return [line.format(n=draw.randint(1, 50), x=f"{draw.random():.4f}") for line in lines]

    for _ in range(500):
        width, sign = draw.randint(2, 4), draw.choice([" ", "  ", "\t", ", ", ","])
        values = [round(draw.uniform(-9, 99), 3) for _ in range(draw.choice([2, 5, 30]))]
        rows = [sign.join([str(i), *[f"{v:.3f}"] * (width - 1)]) for i, v in enumerate(values)]
        heading = [sign.join("tuvw"[:width])] * draw.randint(0, 1)
        text = "\n".join([*log(4), "RESULTS", *log(1), *heading, *rows, *log(3)])
        assert printed(text, pattern, column=width) == values, text


def test_rows_between_the_lines_of_a_log_are_all_taken():
    text = "".join(f"{i} {i / 7:.5e} {-i / 3:.5e}\niter {i} residual 0.1\n" for i in range(100))
    assert printed(text, column=1) == list(range(100))


NAMED = "part   mass   stress\n{}wing    2.0      3.0\ntail    4.0      5.0\n{}"


@pytest.mark.parametrize("row", ["fin\n", "fin    did not converge\n", "fin     1.0   -nan(ind)\n"])
@pytest.mark.parametrize("way", [{"column": 3}, {"heading": "stress"}], ids=str)
def test_a_named_row_that_is_damaged_counts_at_either_end(row, way):
    assert printed(NAMED.format(row, ""), **way).startswith("out:2 has")
    assert printed(NAMED.format("", row), **way).startswith("out:4 has")


@pytest.mark.parametrize(
    "after",
    ["done\n", "\n\f\n  Page 9       Net 1\n", "\nCPU time  1.2   0.5\n", "\n  " + "*" * 19 + "\n"],
)
def test_text_after_named_rows_is_no_row(after):
    assert printed(NAMED.format("", after), heading="stress") == [3, 5]


@pytest.mark.parametrize(
    ("text", "way", "values"),
    [
        (
            "Step 1\nA  0.5\nB  0.6\n\nStep 2\nA  0.7\n",
            {"pattern": "Step 1", "column": 2},
            [0.5, 0.6],
        ),
        ("R\nbx 1.5\nWARNING: cut to 0.5\ncx 2.5\n", {"pattern": "^R", "column": 2}, [1.5, 2.5]),
        ("   a  level  note\n0  1    1.5\n1  2    2.5\n", {"heading": "level"}, [1.5, 2.5]),
        ("what,load\nTSS,12\nTotal Nitrogen,3\nLead,0.5\n", {"heading": "load"}, [12, 3, 0.5]),
        ("part      m\nwing     10\ntail     20\nSum      30\n", {"heading": "m"}, [10, 20]),
        ("site,2019,2020\nA,1.5,2.5\nB,3.5,4.5\n", {"column": 3}, [2.5, 4.5]),
        (",0,1\n0,1.5,2.5\n1,3.5,4.5\n", {"column": 3}, [2.5, 4.5]),
        ("field\n3\n(\n0.5\n0.6\n0.7\n)\n;\n", {"pattern": "field", "column": 1}, [0.5, 0.6, 0.7]),
        ("Nodes\n2\n1 0.5\n2 0.6\n", {"pattern": "Nodes", "column": 2}, [0.5, 0.6]),
        ("year  profit\n1   100.0\n2   (25.0)\n", {"heading": "profit"}, None),
        ("Stress\nid s\n\nStrain\nid e\n1 0.1\n", {"pattern": "Stress", "column": 2}, None),
    ],
)
def test_look_alikes_are_told_from_rows_or_refused(text, way, values):
    found = printed(text, **way)
    assert found == values if values else found.startswith("out:")
