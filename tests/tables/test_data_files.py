"""A data file gives the same measurements however it is saved, or is refused with its line."""

import io
from datetime import UTC, date, datetime, time

import openpyxl
import pytest
from reading import measured, printed

from hopspy.tables import data_files, reader

SAVED = {
    "commas": b"t,level\n1,2.5\n2,\n3,-0.5\n",
    "semicolons": b"Tank 7, May\r\n\r\nt;level\r\n1;2,5\r\n;\r\n2;\r\n3;-0,5\r\n",
    "tabs": "t\tlevel\n1\t2,5\n2\t\n3\t-5e-1\n".encode("utf-16"),
    "blanks": b"Level at 20 \xb0C\n# t level\n  1  2.5\n  2  NA\n\n  3  -.5\n",
    "quoted": b'\xef\xbb\xbf"t","level"\n"s","m"\n"1","2,5"\n"2",""\n"3","-0,5"\n',
    "one column": b"level\n2,5\nNA\n-0,5\n",
    "one quoted column": b'level\n2.5\n""\n-0.5\n',
    "labels": b"id level\n#1 2,5\n#2 NA\n#3 -0,5\n",
    "notes": b"Temperature;25\nid;level;note\nA;2.5;ok\nB;;lost\nC;-0.5;ok\n",
    "settings": b"Rate;10\nGain;2\n\nt;level\n1;2.5\n2\n3;-0.5\n",
    "dates": b"day,level\n2024-05-01,2.5\n2024-05-02,\n2024-05-03,-0.5\n",
    "comments": b"t,level\n1,2.5\n# the pump was off\n2,NaN\n3,-0.5\n\nSource: the log book\n",
    "units": b"t [s],Level (m)\n1,2.5\n2,-\n3,-0.5\n",
    "groups": b"time,tank,\nt,level,flow\ns,m,l/s\n1,2.5,7\n2,,8\n3,-0.5,9\n",
    "line breaks": b'"t\n(s)","level\n(m)",note\n1,2.5,"two\nlines"\n2,,\n3,-0.5,"x"\n',
    "open quote": b't,level,note\n1,2.5,"5 inch\n2,,x\n3,-0.5,y\n',
    "pages": b"t,level\n1,2.5\n2,\nt,level\n3,-0.5\n",
    "fixed width": b"  t  level  flow\n  1    2.5   7.0\n  2          8.0\n  3   -0.5   9.0\n",
    "for Excel": b"sep=;\nt;level;\n1;2,5;\n2;;\n3;-0,5;\n;;\n",
    "typeset": "t,level\r1,2.5\r2,n/a\r3,\u22120.5".encode(),
}


@pytest.mark.parametrize("name", SAVED)
def test_each_way_of_saving_reads_the_same(name):
    assert measured(SAVED[name]) == [2.5, None, -0.5]
    assert measured(SAVED[name], column=1 if name.startswith("one") else 2) == [2.5, None, -0.5]


@pytest.mark.parametrize(
    ("content", "text"),
    [
        ("t,level\n1,2,5\n2,3,5\n", "d:2 has 3 cells below 2 headings"),
        ("t,level\n1,2.5\n2,3,5\n3,4.5\n", "d:3 has 3 cells in a table of 2"),
        ("t,level,flow\n1,2.5,7\n2,8\n3,4.5,9\n", "d:3 has 2 cells in a table of 3"),
        ("t\tlevel\n1\t1,234\n2\t2,500\n", 'd:2 has "1,234" in the column "level", whose comma'),
        ("t;level\n1;1,5\n2;2.5\n3;3,5\n", 'd:3 has "2.5" in the column "level", though other'),
        ("t;level\n1;1.234\n4,5;12.000\n", 'd:2 has "1.234" in the column "level", though other'),
        ('t,level\n1,"1,234.5"\n2,3\n', "without marks between the thousands"),
        ("t level\n1 2\n2\n3 4\n", "d:3 has 1 cell in a table of 2"),
        ("t,level\n1,2\n2,<0.1\n", 'd:3 has "<0.1"'),
        ("t,level\n1,2.5 m\n2,3\n", 'd:2 has "2.5 m"'),
        ("t,level\n1,(2.5)\n2,3\n", 'd:2 has "(2.5)"'),
        ("t,level\n1,1.5-3\n2,3\n", 'd:2 has "1.5-3"'),
        ("t,level\n1,inf\n2,3\n", 'd:2 has "inf"'),
        ("level\n<0.1\n2\n3\n", 'd:2 has "<0.1"'),
        ("level\n1\n2\nbroken\n", 'd:4 has "broken"'),
        ("level\n1\n2\nno data\n", 'd:4 has "no data"'),
        ("level,level\n1,2\n", 'd:1 has the heading "level" twice'),
        (
            "sag (x,y,z) of set TIP at 1 s\n\n5 1 3\n",
            'd:1 has no heading "level"; the table has no',
        ),
        ("t,levl\n1,2\n", 'd:1 has no heading "level"; did you mean "levl"'),
        ("level, m\n1,5\n2,5\n", "d:2 has commas that may be decimal ones"),
        ("1,5, 2,5\n2,5, 3,5\n", "d:1 has commas that may be decimal ones"),
        ("y\tlevel\nr1\t1\t2\nr2\t3\t4\n", "d:1 has 2 cells above 3 columns"),
        ("t\t\tlevel\tz\n1\t2\t3\n2\t3\t4\n", "d:1 has 4 cells above 3 columns"),
        ("t,level\n1,2\n2,4\nMean,3\n", 'd:4 has "Mean,3" in place of a row'),
        ("t,level\n1,2\n2,4\n\nTotal,6\n", 'd:5 has "Total,6"'),
        ("id,level\nA,2\nB,4\nTotal,6\n", 'd:4 has "Total", a total'),
        ("id,level\nA,2\nB,4\nSubtotal,6\nC,1\n", 'd:4 has "Subtotal", a total'),
        ("id,level\nA,2\nB,4\nC,9\nAverage,5\n", 'd:5 has "Average", a total'),
        ("id,level\nS1,2\nS2,4\nS3,9\nYhteensä,15\n", 'd:5 has "Yhteensä", a total'),
        ("t,level\n1,2\n2,4\n3,9\n,15\n", "d:5 has a total"),
        ("t,level\ns,1\n1,2\n2,3\n", 'd:2 has "s" in a column of numbers'),
        ("day,t,level\n2024-03-01,1,2\n2024-03-02,lost,gone\n2024-03-03,3,4\n", 'd:3 has "gone"'),
        ("id,t,level\nA,dry,dry\nB,2,3\nC,3,4\n", 'd:2 has "dry"'),
        ("id,level\nA,1\nB,2\nnew sensor\nC,3\nD,4\n", 'd:4 has "new sensor"'),
        ("t,level\n1,2\n2,3\n\nt,level\n1,5\n2,6\n", 'd:5 has "t,level" a second time'),
        ("t,level\n1,2\n2,3\n\nlevel,t\n7,3\n8,4\n", "d:6 has"),
        ("t,level\n", "d has no row of numbers"),
        ("t,level\n1,\n2,\n", 'has no number in the column "level"'),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x81\x90", "d is not a text file"),
    ],
)
def test_what_is_ambiguous_is_named_with_its_line(content, text):
    assert text in measured(content)


@pytest.mark.parametrize(
    "content",
    ["level\nNA\n2\n3\n", "id,level\nA,\nB,2\nC,3\n", "level\nIce\n2\n3\n", "level\n-\n2\n3"],
)
def test_a_first_measurement_may_be_missing(content):
    assert measured(content, missing=("Ice",)) == [None, 2, 3]


def test_a_row_of_units_is_no_heading():
    assert measured("t,h\nh,m\n1,2.5\n2,3.5\n", "h") == [2.5, 3.5]
    assert measured("V,I\nmV,V\n1,2.5\n2,3.5\n", "V") == [1, 2]
    assert 'd:2 has "s" as a unit' in measured("time,level\ns,m\n1,2.5\n", "s")
    assert "above different columns" in measured("t,h\nh,cubits\n1,2.5\n", "h")


def test_numbers_may_be_headings():
    assert measured("t,400,500\n0.5,1,2\n1.5,3,4\n", "500") == [2, 4]


def test_one_of_two_tables_is_picked_by_its_first_line():
    text = "t,level\n1,2\n2,3\n\nt,level\n1,5\n2,6\n"
    assert measured(text, first_line=1) == [2, 3]
    assert measured(text, first_line=5) == measured(text, first_line=6) == [5, 6]


@pytest.mark.parametrize("code", ["-9999", "-999.0", "9999", "-99.9", "-32768", "1e30", "-999.25"])
def test_a_code_far_outside_is_refused_until_it_is_explained(code):
    text = f"t,level\n1,2.5\n2,{code}\n3,4\n"
    assert measured(text).startswith("d:3 has ") and '"Missing"' in measured(text)
    assert measured(text, missing=(code,)) == [2.5, None, 4]
    assert measured(text, missing=("none",)) == [2.5, float(code), 4]
    assert measured(text, where="t != 2") == [2.5, 4]


def test_nines_among_their_like_are_measurements():
    assert measured("level\n850\n999\n1020\n") == [850, 999, 1020]
    assert measured("level\n1\n9\n99\n") == [1, 9, 99]
    assert "d:3 has -999" in measured("level\n5\n-999\n8000\n")


def seconds(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d.%m.%Y %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d %b %Y %H:%M",
        "%d-%b-%Y %H:%M:%S",
        '"%B %d, %Y %H:%M"',
    ],
)
def test_each_spelling_of_a_date_is_the_same_number(layout):
    moments = [datetime(2024, 3, 1, 0, 30), datetime(2024, 3, 14, 15, 0)]
    text = "when,level\n" + "".join(f"{each:{layout}},2.5\n" for each in moments)
    assert measured(text, "when") == [each.replace(tzinfo=UTC).timestamp() for each in moments]


def test_dates_that_can_be_read_in_two_ways_need_their_format():
    text = "when,level\n01/02/2024,1\n02/02/2024,2\n"
    assert measured(text) == [1, 2]
    assert measured(text, "when").startswith('d:2 has "01/02/2024" in the column "when", in which')
    assert measured(text, "when", date_format="%d/%m/%Y")[0] == seconds(2024, 2, 1)
    assert measured(text, date_format="%m/%d/%Y", where="when < date('2024-02-01')") == [1]
    assert "only two digits" in measured("when\n13.02.24\n", "when")
    assert 'd:3 has "2024-02-30"' in measured("when\n2024-02-01\n2024-02-30\n", "when")
    days = "when,level\n" + "".join(f"202401{day:02},1\n" for day in range(1, 31))
    assert measured(days, "when", date_format="%Y%m%d")[-1] == seconds(2024, 1, 30)


def test_clock_times_and_zones():
    assert measured("t;level\n0:30;1\n25:00:01,5;2\n", "t") == [1800, 90001.5]
    assert measured("t,level\n1970-01-01T02:00+01:00,1\n", "t") == [3600]
    assert measured("t level\n1970-01-02 00:01 2.5\n", "t") == [86460]
    assert measured("t level\n1970-01-02 00:01 2.5\n") == [2.5]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


ROWS = [
    ["Tank 7"],
    [],
    [None, "day", "at", "level\n(m)"],
    [None, date(2024, 3, 1), time(0, 30), 0.123456789012345],
    [None, datetime(2024, 3, 2, 12), time(1), None],
    [None, date(2024, 3, 3), time(2), 7],
]


def test_a_workbook_is_read_with_its_dates_and_all_digits():
    book = workbook(About=[["Measured in May"]], May=ROWS)
    assert measured(book) == measured(book, column=4) == [0.123456789012345, None, 7]
    assert measured(book, "day")[:2] == [seconds(2024, 3, 1), seconds(2024, 3, 2, 12)]
    assert measured(book, "at") == [1800, 3600, 7200]


def test_a_workbooks_faults_name_the_sheet_and_the_row():
    book = workbook(May=ROWS, June=[["level"], [1], ["dry"], [3]])
    assert measured(book) == 'd has that column in May and June; give a "Sheet"'
    assert measured(book, sheet="may")[2] == 7
    assert measured(book, sheet="June").startswith('d[June]:3 has "dry"')
    assert measured(book, sheet="July").startswith('d has no sheet "July"')
    assert "cannot be read as a workbook" in measured(book[:200])


def test_past_a_limit_a_file_is_refused(monkeypatch):
    text = "t,level\n" + "".join(f"{t},2.5\n" for t in range(3000))
    monkeypatch.setattr(reader, "MOST_VALUES", 100)
    assert measured(text).startswith("d has over 100 rows")
    assert measured(text, where="t < 3") == [2.5] * 3
    monkeypatch.setattr(reader, "MOST_ROWS", 2000)
    assert "over 2,000 rows" in printed(text, heading="level", where="t < 3")
    monkeypatch.setattr(data_files, "MOST_ROWS", 2000)
    assert "more lines than the limit of 2,000" in measured(text, where="t < 3")
    monkeypatch.setattr(data_files, "LARGEST_DATA", 1000)
    assert "larger than the limit" in measured(text)
