"""The layouts of well-known programs and agencies, in small files with made-up values."""

from datetime import UTC, datetime

import pytest
from reading import measured, printed


def seconds(*parts):
    return datetime(*parts, tzinfo=UTC).timestamp()


RDB = """# Daily values, subject to revision
#    TS   parameter     statistic     Description
#    77       00060     00003     Discharge, cubic feet per second (Mean)
#
agency_cd\tsite_no\tdatetime\t77_00060_00003\t77_00060_00003_cd
5s\t15s\t20d\t14n\t10s
USGS\t01234500\t2013-01-01\tIce\tP
USGS\t01234500\t2013-01-02\t1250\tA
USGS\t01234500\t2013-01-03\t\t
USGS\t01234500\t2013-01-04\t980\tA:e
USGS\t07654300\t2013-01-01\t12.5\tA
"""


def test_usgs_rdb():
    flow = {"heading": "77_00060_00003", "missing": ("Ice",)}
    assert measured(RDB, **flow) == [None, 1250, None, 980, 12.5]
    where = "site_no == '01234500' and datetime >= date('2013-01-02')"
    assert measured(RDB, **flow, where=where) == [1250, None, 980]
    assert measured(RDB, "datetime")[:2] == [seconds(2013, 1, 1), seconds(2013, 1, 2)]
    assert measured(RDB, column=4).startswith('d:7 has "Ice" in column 4')


TOA5 = """"TOA5","Mast","CR1000","4711","CR1000.Std.32","CPU:mast.CR1","5150","Hourly"
"TIMESTAMP","RECORD","AirTC_Avg","RH"
"TS","RN","Deg C","%"
"","","Avg","Smp"
"2021-06-01 23:00:00",0,"NAN",71.2
"2021-06-01 24:00:00",1,13.5,74
"2021-06-02 01:00:00",2,12.75,-7999
"""


def test_campbell_toa5():
    assert measured(TOA5, "AirTC_Avg") == measured(TOA5, column=3) == [None, 13.5, 12.75]
    assert measured(TOA5, "TIMESTAMP")[1:] == [seconds(2021, 6, 2), seconds(2021, 6, 2, 1)]
    assert measured(TOA5, "RH").startswith("d:7 has -7999")
    assert measured(TOA5, "RH", missing=("-7999",)) == [71.2, 74, None]


STRD = """NIST/ITL StRD
Dataset Name:  Tank1           (Tank1.dat)

File Format:   ASCII
               Starting Values   (lines 19 to 20)
               Data              (lines 27 to 29)

Data:          1 Response  (y = level)
               1 Predictor (x = time)
               3 Observations
               Lower Level of Difficulty

Model:         Exponential Class
               2 Parameters (b1 and b2)

               y = b1*exp[-b2*x]  +  e

        Start 1     Start 2           Parameter     Standard Deviation
  b1 =   5           2             3.1000000000E+00  2.0000000000E-01
  b2 =   0.1         0.5           4.5000000000E-01  7.0000000000E-02

Residual Sum of Squares:                    1.2000000000E-03
Number of Observations:                            3


Data:   y               x
      2.01E0        1.0E0
      1.25E0        2.0E0
       .80E0        3.0E0
"""


@pytest.mark.parametrize("way", [{"heading": "y"}, {"column": 1}, {"column": 1, "first_line": 27}])
def test_nist_strd(way):
    assert measured(STRD, **way) == [2.01, 1.25, 0.8]


@pytest.mark.parametrize("sign", [",", " ", "\t"])
def test_nonmem(sign):
    text = "#ID,TIME,AMT,DV,MDV\n1,0,320,.,1\n1,0.5,.,6.5,0\n1,2,.,9.25,0\n2,0,300,.,1\n2,1,.,7,0\n"
    text = text.replace(",", sign)
    assert measured(text, "DV") == [None, 6.5, 9.25, None, 7]
    assert measured(text, "TIME", where="MDV == 0 and ID == 1") == [0.5, 2]


EPLUSOUT = """Date/Time,Environment:Site Outdoor Air Drybulb Temperature [C](Hourly),\
OFFICE:Zone Mean Air Temperature [C](Hourly),Electricity:Facility [J](Daily) \n\
 01/21  22:00:00,-17.3,19.5
 01/21  23:00:00,-17.5,19.25
 01/21  24:00:00,-17.75,19.0,8640000.0
 01/22  01:00:00,-18.0,18.5
"""


def test_energyplus():
    zone = "OFFICE:Zone Mean Air Temperature [C](Hourly)"
    assert printed(EPLUSOUT, heading=zone) == printed(EPLUSOUT, column=3) == [19.5, 19.25, 19, 18.5]
    assert printed(EPLUSOUT, heading="Date/Time")[2] == seconds(1970, 1, 22)
    assert printed(EPLUSOUT, column=1, date_format="%m/%d %H:%M:%S")[2] == seconds(1970, 1, 22)
    midnight = "Date_Time == date('1970-01-22')"
    assert printed(EPLUSOUT, heading="Electricity:Facility", where=midnight) == [8640000]
    assert printed(EPLUSOUT, column=4) == "out:2 has an empty cell in column 4"


FORCES = """# Forces
# CofR       : (0 0 0)
# Time       forces(pressure viscous) moment(pressure viscous)
""" + "".join(
    f"{t / 10:<12}\t(({t}.5 -2e-03 0) (0.25 0 0)) ((0 0 {t}) (0 0 1e-05))\n" for t in range(1, 31)
)


def test_openfoam_forces():
    assert printed(FORCES, column=2) == [t + 0.5 for t in range(1, 31)]
    assert printed(FORCES, column=13) == [1e-5] * 30
    newer = "# Time  \t(total_x total_y total_z)\n0.1   \t(1.5 2.5 0)\n0.2   \t(1.25 2 0)\n"
    assert printed(newer, heading="total_y") == [2.5, 2]


def nastran_page(number, title, points, subcase=1):
    rows = "".join(f"{i:14d}      G     {i * subcase:13.6E}  {0:13.6E}   0.0\n" for i in points)
    return (
        f"1    WING BOX             JANUARY   2, 2027  NASTRAN  1/ 2/27   PAGE {number:5d}\n"
        f"     STATIC LOADS\n0{' ' * 70}SUBCASE {subcase}\n \n{' ' * 20}{title}\n \n"
        f"      POINT ID.   TYPE          T1             T2             T3\n{rows}"
    )


def test_a_paged_nastran_listing():
    moves, forces = "D I S P L A C E M E N T   V E C T O R", "L O A D   V E C T O R"
    listing = "".join(
        nastran_page(3 * case, moves, range(1, 51), case)
        + nastran_page(3 * case + 1, moves, range(101, 104), case)
        + nastran_page(3 * case + 2, forces, [1, 2], case)
        for case in (1, 2)
    )
    expected = [2 * i for i in (*range(1, 51), 101, 102, 103)]
    assert printed(listing, "D I S P L", column=3) == expected
    assert printed(listing, "D I S P L", heading="T1") == expected
    assert printed(listing + "1\n0\n   * * * END OF JOB * * *\n", "L O A D", column=3) == [2, 4]


def ngspice_print(names, cells):
    rule = "-" * 80
    heading = f"Index   frequency       {names}\n{rule}\n"
    rows = [f"{i}\t{10 * (i + 1):e}\t{cells(i)}\t\n" for i in range(70)]
    title = f"{' ' * 35}filter\n{' ' * 35}AC Analysis  Sat Jan  2 06:41:30  2027\n{rule}\n"
    return f"{title}{heading}{''.join(rows[:55])}\f\n{heading}{''.join(rows[55:])}\f\n"


def test_ngspice_print():
    first = "No. of Data Rows : 70\n" + ngspice_print("vdb(out)", lambda i: f"{-i:e}")
    second = ngspice_print("vp(out)", lambda i: f"{i / 2:e}")
    end = "\nTotal analysis time (seconds) = 0.001\n\nStack = 0 bytes.\n"
    gains = [-i for i in range(70)]
    assert printed(first + end, "^Index", column=3) == printed(first + end, column=3) == gains
    assert printed(first + second + end, heading="vdb(out)") == gains
    assert printed(first + second + end, "^Index", heading="vdb(out)") == gains
    assert printed(first + second + end, heading="vp(out)")[-1] == 34.5
    assert "in a table unlike" in printed(first + second + end, column=3)
    complex_ = ngspice_print("v(out)", lambda i: f"{i:e},\t{-i:e}")
    assert printed(complex_, "^Index", column=4) == gains
    assert 'give a "Column"' in printed(complex_, heading="v(out)")


POLAR = """
       XFOIL         Version 6.99

 Calculated polar for: NACA 2412

 1 1 Reynolds number fixed          Mach number fixed

 xtrf =   1.000 (top)        1.000 (bottom)
 Mach =   0.000     Re =     1.000 e 6     Ncrit =   9.000

   alpha    CL        CD       CDp       CM     Top_Xtr  Bot_Xtr
  ------ -------- --------- --------- -------- -------- --------
   0.000   0.2400   0.00560   0.00050  -0.0520   0.6500   0.6800
   2.000   0.4500   0.00580   0.00080  -0.0480   0.5200   0.9700
"""


@pytest.mark.parametrize(
    "way", [{"column": 3}, {"heading": "CD"}, {"pattern": "Calculated polar", "column": 3}]
)
def test_an_xfoil_polar(way):
    assert printed(POLAR, **way) == [0.0056, 0.0058]
