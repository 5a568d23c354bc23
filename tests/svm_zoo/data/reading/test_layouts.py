"""Made-up numbers in the layouts of statistical agencies' downloads."""

import warnings

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from scipy.io import savemat

import svm_zoo as sz

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DATES = pd.period_range("2020-01", periods=3, freq="M", name="date")
CLEAN = pd.DataFrame({"North": [1.5, np.nan, 3.25], "South": [40.0, 50, 60]}, DATES)
BODY = "2020-01,1.5,40\n2020-02,,50\n2020-03,3.25,60\n"
OBSERVED = [(name, str(date), x) for name in CLEAN for date, x in CLEAN[name].dropna().items()]


def long(header, row):
    return "\n".join([header, *(row.format(*x) for x in OBSERVED)])


SAME = {
    "codes among metadata": "Title,A,B\nCDID,North,South\nUnit,%,Index\nNotes,,\n" + BODY,
    "codes below metadata": ",A,A\nUnit,kg,t\nFrequency,Month,Month\nNo. Obs,3,3\n"
    "Start,2020-01-01,2020-02-01\nSeries ID,North,South\n" + BODY,
    "metadata in another tongue": ",North,South\nEenheid,kg,t\nBron,a,b\nCijfers,2,0\n" + BODY,
    "names over dates and units": "Series,North,South\nDate,%,2015=100\n" + BODY,
    "names, then a key for the dates": "Unit,,kg\n\nGEO,North,South\nTIME,,\n" + BODY,
    "flags in named columns": "date,North,North_FLAGS,South\n2020-01,1.5,p,40\n"
    "2020-02,.,no value,50\n2020-03,3.25,,60\n",
    "flags in unnamed columns": "TIME,North,,South,\n2020-01,1.5,p,40,\n2020-02,:,c,50,\n"
    "2020-03,3.25,,60,b\n",
    "footnotes": "date,North,South\n"
    + BODY.replace(",,", ",…,")
    + '\nNotes:\n1,"Revised."\n2,Old\n',
    "a stamp before the dates": "updated,period,North,South\n"
    + "".join(f"15/01/21 11:00:00,{line}\n" for line in BODY.split()),
    "days beside months": "DATE,TIME PERIOD,North,South\n"
    + "".join(f"{line[:7]}-28,{line}\n" for line in BODY.split()),
    "year.month": "Date,North,South\n" + BODY.replace("-", "."),
    "fractions of a year": "time,North,South\n2020,1.5,40\n2020.083,,50\n2020.167,3.25,60\n",
    "year and period": "Year,Period,North,South\n" + BODY.replace("-", ",M"),
    "across": "Name,Unit,2020M01,2020M02,2020M03\nNorth,%,1.5,..,3.25\nSouth,kg,40,50,60\n",
    "across, names last": "2020-01,2020-02,2020-03,Name\n1.5,,3.25,North\n40,50,60,South\n",
    "metadata with a gap": ",North,South\nEenheid,kg,t\n\nBron,a,b\nStand,c,d\n" + BODY,
    "across, newest first": "unit,geo\\time\t2020M03\t2020M02\t2020M01\nPC,North\t3.25\t:\t1.5\n"
    "PC,South\t60\t50\t40\n",
    "across, with notes": "Prices\n\nArea,All,,\nProduct,Jan 2020,Feb 2020,Mar 2020\n,2010=100,,\n"
    'North,1.5,,3.25\nSouth,40,50,60\n\nNotes:\n1,"A note."\n',
    "across, under merged years": ",,2020,,\nLine,,Jan,Feb,Mar\n"
    "1,North,1.5,,3.25\n2,South,40,50,60\n",
    "across, with flags between": "TIME,2020-01,,2020-02,,2020-03,\nGEO,,,,,,\n"
    "North,1.5,p,:,,3.25,\nSouth,40,,50,e,60,\n",
    "long": long("UNIT,LOCATION,SUBJECT,TIME,Value,Flag Codes", "PC_{0},{0},CPI,{1},{2},"),
    "long, dates first": long("REF_DATE,GEO,UOM_ID,VALUE,STATUS,DECIMALS", "{1},{0},17,{2},r,1"),
    "long, names last": long("date,value,series", "{1},{2},{0}"),
    "long, stamped": long("LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE", "15/01/21 11:00,{0},{1},{2}"),
}


def read(folder, text, **options):
    (folder / "table.csv").write_text(text, "utf-8")
    return sz.read_table(folder / "table.csv", **options)


def workbook(folder, text, **cells):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        row = line.replace('"', "").split("\t" if "\t" in text else ",")
        book.active.append(
            [float(x) if x.replace(".", "", 1).isdigit() else x or None for x in row]
        )
    for place, value in cells.items():
        book.active[place] = value
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize("layout", SAME)
def test_an_agencys_layout_reads_as_the_clean_table_from_text_and_from_a_workbook(tmp_path, layout):
    pd.testing.assert_frame_equal(read(tmp_path, SAME[layout]), CLEAN)
    pd.testing.assert_frame_equal(sz.read_table(workbook(tmp_path, SAME[layout])), CLEAN)


@pytest.mark.parametrize("flag", [" p", " be", "r", " (e)", "[p]", "*", "E"])
def test_a_flag_beside_a_value_is_named_and_left_out(tmp_path, flag):
    text = "date,North,South\n" + BODY.replace("3.25", f"3.25{flag}").replace(",,", ",: c,")
    with pytest.warns(UserWarning, match="flags 'c', .* on line 3"):
        pd.testing.assert_frame_equal(read(tmp_path, text), CLEAN)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Country,Subject,2001,2002\nA,x,1,2\n,y,3,4\nB,x,5,6\n", ["A, x", "A, y", "B, x"]),
        ("Name,Unit,2001 [YR2001],2002 [YR2002]\nA,%,1,2\nA,kg,3,4\n", ["A, %", "A, kg"]),
        ("Country Name,Unit,2001,2002\nA,%,1,2\n", ["A"]),
        (
            "geo,year,x,y\nA,2001,1,2\nA,2002,3,4\nB,2001,5,6\nB,2002,7,8\n",
            ["A x", "A y", "B x", "B y"],
        ),
        (",A,,B,\nyear,x,y,x,y\n2001,1,2,3,4\n2002,5,6,7,8\n", ["A x", "A y", "B x", "B y"]),
        # Series that share no date are not spliced into one.
        ("geo,base,year,value\nA,x,2001,1\nA,y,2002,2\nB,x,2001,3\n", ["A, x", "A, y", "B, x"]),
    ],
)
def test_series_are_named_by_what_tells_them_apart(tmp_path, text, names):
    table = read(tmp_path, text)
    assert list(table) == names
    assert list(map(str, table.index)) == ["2001", "2002"]


STACKED = {
    "down": "Title,Prices\nUnit,%\n2019,1\n2020,2\n2020 Q1,3\n2020 Q2,4\n2020 JAN,5\n2020 FEB,6\n",
    "across": "Name,2019,2020,2020Q1,2020Q2,2020M01,2020M02\nPrices,1,2,3,4,5,6\n",
    "long": "geo,freq,time,value\nA,A,2019,1\nA,A,2020,2\nA,Q,2020-Q1,3\nA,Q,2020-Q2,4\n"
    "A,M,2020-01,5\nA,M,2020-02,6\n",
}


@pytest.mark.parametrize("layout", STACKED)
def test_stacked_frequencies_are_listed_and_one_is_picked(tmp_path, layout):
    with pytest.raises(ValueError, match=r"2 annual, 2 quarterly, 2 monthly.*frequency="):
        read(tmp_path, STACKED[layout])
    for frequency, date, value in (
        ("annual", "2020", 2),
        ("Q", "2020Q2", 4),
        ("monthly", "2020-02", 6),
    ):
        column = read(tmp_path, STACKED[layout], frequency=frequency).iloc[:, -1]
        assert (len(column), str(column.index[-1]), column.iloc[-1]) == (2, date, value)


@pytest.mark.parametrize(
    ("labels", "last"),
    [
        (["2001.09", "2001.1", "2001.11"], "2001-11"),
        (["2001.9", "2001.10", "2001.11"], "2001-11"),
        (["2001.3", "2001.4", "2002.1"], "2002Q1"),
        (["2001.5", "2001.75", "2002"], "2002Q1"),
        (["2001.875", "2001.958", "2002.042"], "2002-01"),
    ],
)
def test_what_follows_a_years_point_is_settled_by_the_whole_column(tmp_path, labels, last):
    table = read(tmp_path, "date,a\n" + "".join(f"{x},1\n" for x in labels))
    assert table.index.equals(pd.period_range(end=last, periods=3, freq=table.index.freq))


@pytest.mark.parametrize(
    ("text", "message", "option"),
    [
        (
            "from,to,a\n2020-01,2020-03,1\n2020-02,2020-04,2\n",
            "'from', 'to'",
            {"date_column": "to"},
        ),
        ("date,a\n2020.1,1\n2020.2,2\n", "a month, a quarter", {"date_format": "%Y.%q"}),
        ("Unit,%\nSource,us\n2020-01,1\n2020-02,2\n", "No line names", {"header": 2}),
    ],
)
def test_a_choice_is_listed_with_the_option_that_makes_it(tmp_path, text, message, option):
    with pytest.raises(ValueError, match=f"{message}.*{next(iter(option))}="):
        read(tmp_path, text)
    assert read(tmp_path, text, **option).iloc[:, -1].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,a\n2020-01,1.5 bn\n2020-02,2\n", "holds text on line 2"),
        ("date,a\n2020-01,900k\n2020-02,2\n", "holds text on line 2"),
        ("Name,2020-01,2020-13,2020-03\nA,1,2,3\n", "Cannot read '2020-13'"),
        ("Name,2020-01,2020-02,2020-03\nA,1,2\n", "Line 2 has 3 cells"),
        ("Name,2020-01,2020-02\nA,1,2,5\n", "line 2 has '5' under it"),
        ("Name,2020-01,2020-02\nA,1,2\nB,3,oops\n", "'B' holds text on line 3"),
        (SAME["long"] + "\nPC_South,South,CPI,2020-03,7,", "lines 6 and 7 are of one series"),
    ],
)
def test_a_slip_in_any_layout_is_refused(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


def test_a_label_spelled_in_two_ways_is_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="'north' and 'North' are read as two"):
        read(tmp_path, SAME["long, names last"].replace("North", "north", 1))


def test_an_error_cell_is_refused_as_it_is_in_text(tmp_path):
    text, old = "date,North,South\n" + BODY, xlwt.Workbook()
    sheet = old.add_sheet("Data")
    for place, value in np.ndenumerate([x.split(",") for x in text.split()]):
        sheet.write(*place, str(value)) if value else sheet.row(2).set_cell_error(1, "#DIV/0!")
    old.save(tmp_path / "book.xls")
    (tmp_path / "book.csv").write_text(text.replace(",,", ",#DIV/0!,"))
    for path in (
        workbook(tmp_path, text, B3="#DIV/0!"),
        tmp_path / "book.xls",
        tmp_path / "book.csv",
    ):
        with pytest.raises(ValueError, match="'North' holds text on line 3: '#DIV/0!'"):
            sz.read_table(path)
        pd.testing.assert_frame_equal(sz.read_table(path, missing="#DIV/0!"), CLEAN)
    pd.testing.assert_frame_equal(sz.read_table(workbook(tmp_path, text, B3="#N/A")), CLEAN)
    with pytest.raises(ValueError, match="saved without its value"):
        sz.read_table(workbook(tmp_path, text, B3="=B2+1"))


@pytest.mark.parametrize("layout", ["footnotes", "across"])
@pytest.mark.parametrize("stray", [{"Z1048576": "x"}, {"XFD1048576": 7}, {"XFD1": "x"}])
def test_a_stray_far_cell_changes_nothing(tmp_path, layout, stray):
    with warnings.catch_warnings(action="ignore"):
        table = sz.read_table(workbook(tmp_path, SAME[layout], **stray))
    pd.testing.assert_frame_equal(table.dropna(axis=1, how="all"), CLEAN)


def test_matlab_files(tmp_path):
    path, values = tmp_path / "data.mat", CLEAN.to_numpy()
    days, names = (
        DATES.to_timestamp().map(lambda x: x.toordinal() + 366),
        np.array([*CLEAN], object),
    )
    for held in (
        {"y": values, "dates": days, "names": names, "lags": 4},
        {"data": {"y": values, "time": 2020 + np.arange(3) / 12, "labels": names}},
        {**CLEAN.to_dict("list"), "when": np.array(DATES.astype(str), object)},
    ):
        savemat(path, held)
        pd.testing.assert_frame_equal(sz.read_table(path), CLEAN)
    savemat(path, {"y": values, "codes": [1, 5]})
    with pytest.raises(ValueError, match=r"'y' \(3 by 2\), 'codes' \(2\).*sheet='y'"):
        sz.read_table(path)
    plain = pd.DataFrame(values, columns=["y1", "y2"])
    pd.testing.assert_frame_equal(sz.read_table(path, sheet="y"), plain)
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("y", data=values.T).attrs["MATLAB_class"] = np.bytes_("double")
    pd.testing.assert_frame_equal(sz.read_table(path), plain)
    path.write_bytes(b"MATLAB 5.0, cut short")
    with pytest.raises(ValueError, match="no readable MATLAB file"):
        sz.read_table(path)


def test_parquet_files_in_any_layout(tmp_path):
    pytest.importorskip("pyarrow")
    path, across = tmp_path / "data.parquet", CLEAN.T.rename(columns=str).rename_axis("name")
    stacked = pd.DataFrame(OBSERVED, columns=["series", "date", "value"])
    for table in CLEAN, CLEAN.to_timestamp().reset_index(), stacked, across:
        table.to_parquet(path)
        pd.testing.assert_frame_equal(sz.read_table(path), CLEAN)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="no readable Parquet file"):
        sz.read_table(path)


@pytest.mark.parametrize(
    ("file", "options", "shape", "name", "date", "value"),
    [
        ("abs_lf.xlsx", {"sheet": "Data1"}, (148, 7), "A84426298K", "1984Q4", 2923556.482),
        ("boe_rate.csv", {}, (12967, 1), "IUDBEDR", "1975-01-20", 11.25),
        ("bundesbank.csv", {}, (8505, 1), "BBEX3.D.USD.EUR.BB.AC.000", "1999-01-04", 1.1789),
        ("eurostat_m.xlsx", {}, (419, 33), "Belgium", "1990-01", 6.8),
        ("ie_data.xls", {}, (1866, 15), "P", "1871-10", 4.59),
        ("oecd_long.csv", {}, (627, 7), "USA", "2021-12", 7.036403),
        ("ons_cpi.csv", {"frequency": "monthly"}, (446, 1), "L55O", "2025-12", 3.6),
        ("tvsvar.mat", {}, (195, 3), "data2", 0, 2.7),
        ("wb_wide.csv", {}, (57, 251), "Zambia", "1961", 1.361381816),
    ],
)
def test_the_agencies_own_files(real_data, file, options, shape, name, date, value):
    table = sz.read_table(real_data / "agencies" / file, **options)
    assert table.shape == shape
    assert table.loc[date, name] == pytest.approx(value)
