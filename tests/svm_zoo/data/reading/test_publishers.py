import csv
import http.server
import os
import shutil
import threading
import zipfile
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest

import svm_zoo as sz
from svm_zoo.data.preparing.transformations import EARLIER_ROWS, origins
from svm_zoo.data.reading.sources import SOURCES, Files

FRED = "sasdate,a,b\nfactors,1,0\nTransform:,5,2\n" + "".join(
    f"{month}/1/1959,{2**month},{month**2}\n" for month in (3, 6, 9, 12)
)
FRENCH = """This file was made up, for a test.

  Value Weighted Returns -- Monthly
,Low ,High
192607,   1.50, -99.99
192608,   2.50,   0.25

  Value Weighted Returns -- Annual
,Low ,High
  1927,  30.00,   -999
  1928,  40.00,   5.00

Copyright 1999 nobody
"""


@pytest.fixture(autouse=True)
def no_live_address(monkeypatch, tmp_path):
    monkeypatch.setenv("SVM_ZOO_CACHE", str(tmp_path / "cache"))
    for name, source in SOURCES.items():
        monkeypatch.setitem(SOURCES, name, source._replace(address=None))


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves a folder, and gives it with its address."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (served := tmp_path / "served").mkdir()
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield served, f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_freds_codes_are_applied(tmp_path):
    (path := tmp_path / "fred.csv").write_text(FRED + ",,\n")
    table = sz.read_fred(path)
    assert list(map(str, table.index)) == ["1959Q2", "1959Q3", "1959Q4"]
    assert table.to_numpy() == pytest.approx(np.c_[np.log([8] * 3), [27, 45, 63]])
    assert sz.read_fred(path, transform=False)["b"].tolist() == [9, 36, 81, 144]
    path.write_text(FRED.replace(":,5,2", ":,5,9"))
    with pytest.raises(ValueError, match="code of 'b' must be 1 to 7"):
        sz.read_fred(path)


def test_frenchs_tables_are_chosen_by_position_or_title(tmp_path):
    (path := tmp_path / "french.csv").write_text(FRENCH)
    months = pd.period_range("1926-07", periods=2, freq="M", name="date")
    expected = pd.DataFrame({"Low": [1.5, 2.5], "High": [np.nan, 0.25]}, months)
    pd.testing.assert_frame_equal(sz.read_french(path), expected)
    assert sz.read_french(path, "annual")["High"].count() == 1
    with pytest.raises(ValueError, match="1: Value Weighted Returns -- Annual"):
        sz.read_french(path, "value")
    path.write_text(FRENCH.replace("192607", "n/a"))
    with pytest.warns(UserWarning, match="Line 5 .* is left out"):
        sz.read_french(path)


def test_a_missing_file_is_downloaded_once_and_unzipped(server, tmp_path):
    served, address = server
    (served / "2020-01.csv").write_text(FRED)
    with zipfile.ZipFile(served / "m.zip", "w") as archive:
        archive.writestr("inner/F-F_Momentum_Factor.CSV", FRENCH)
    (folder := tmp_path / "data").mkdir()
    files = Files(folder, {"fred-md": address + "/{vintage}.csv", "momentum": f"{address}/m.zip"})
    for _ in range(2):
        assert files("fred-md", "2020-01").read_text() == FRED
        assert files("momentum").read_text() == FRENCH
        for path in served.iterdir():
            path.unlink()
    assert not list(folder.iterdir())
    (folder / "2020-01-MD.csv").write_text("the user's own")
    assert files("fred-md", "2020-01").read_text() == "the user's own"


@pytest.mark.parametrize("name", ["2026-01.csv", "2026-01-md.csv", "2026-rev-01-md.csv"])
def test_a_vintage_is_found_under_each_of_its_published_names(server, name):
    served, address = server
    (served / name).write_text(FRED)
    files = Files(served.parent, {"fred-md": address + "/{vintage}.csv"})
    assert files("fred-md", "2026-01").read_text() == FRED


def test_addresses_are_tried_in_turn_down_to_an_archive(server, monkeypatch):
    served, address = server
    with zipfile.ZipFile(served / "2015-01-to-2024-12.zip", "w") as archive:
        archive.writestr("all/FRED-MD_2024m03.csv", FRED)
    addresses = f"{address}/{{vintage}}.csv", f"{address}/2015-01-to-2024-12.zip"
    monkeypatch.setitem(SOURCES, "fred-md", SOURCES["fred-md"]._replace(address=addresses))
    files = Files(served.parent, None)
    assert files("fred-md", "2024-03").read_text() == FRED
    with pytest.raises(FileNotFoundError, match="the archive lacks it"):
        files("fred-md", "2024-04")


def test_a_cached_file_shows_its_date_and_is_refreshed_only_by_a_good_download(server):
    served, address = server
    files = partial(Files, served.parent, {"fred-qd": f"{address}/current.csv"})
    (served / "current.csv").write_text("old")
    os.utime(files()("fred-qd"), (pd.Timestamp("2024-03-05 12:00").timestamp(),) * 2)
    (served / "current.csv").write_text("<html>Down for repairs")
    with pytest.raises(FileNotFoundError, match="the earlier download serves"):
        files(refresh=True)("fred-qd")
    (served / "current.csv").write_text("new")
    cached = files()
    assert cached("fred-qd").read_text() == "old"
    with pytest.warns(UserWarning, match=r"FRED-QD.csv of 2024-03-0\d.*refresh=True"):
        cached.tell_of_cached()
    assert files(refresh=True)("fred-qd").read_text() == "new"


@pytest.mark.parametrize("name", ["absent.csv", "page.html", "other.zip"])
def test_a_failed_download_names_the_page_and_the_file_and_is_not_cached(server, tmp_path, name):
    served, address = server
    (served / "page.html").write_text("<html>We have moved</html>")
    with zipfile.ZipFile(served / "other.zip", "w") as archive:
        archive.writestr("other.csv", "")
    with pytest.raises(FileNotFoundError, match=r"2022-01\.csv is not in.*stlouisfed\.org"):
        sz.load_panel("us43", served, addresses={"fred-md": f"{address}/{name}"})
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("reader", "file", "first", "last"),
    [
        (sz.read_fred, "fred-md/2015-01.csv", "1959-03", "2014-12"),
        (sz.read_fred, "fred-md/2022-01.csv", "1959-03", "2021-12"),
        (sz.read_fred, "fred-md/2026-01-MD.csv", "1959-03", "2025-12"),
        (sz.read_fred, "fred-md/2026-02-MD.xlsx", "1959-03", "2026-01"),
        (sz.read_fred, "fred-qd/FRED-QD.csv", "1959Q3", "2025Q2"),
        (sz.read_fred, "fred/USREC.csv", "1980-01", "2026-02"),
        (sz.read_french, "french/F-F_Momentum_Factor.csv", "1927-01", "2026-02"),
        (sz.read_shiller, "shiller/Fig3-1.xls", "1953-01", "2023-02"),
        (sz.read_table, "uncertainty/MacroUncertaintyToCirculate.xlsx", "1960-07", "2025-06"),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_publishers_files_read_whole(real_data, reader, file, first, last):
    table = reader(real_data / file)
    assert table.index.equals(pd.period_range(first, last, freq=table.index.freq))
    assert set(table.dtypes) == {np.dtype(float)}


def test_the_rebuilt_panel_is_us43(real_data):
    expected, panel = sz.read_table(real_data / "us43.csv"), sz.load_panel("us43", real_data)
    pd.testing.assert_frame_equal(panel.data, expected, rtol=1e-9, atol=1e-12)
    assert panel.unclassified == list(expected)[17:33]


def reported_levels(folder, file, last):
    """The four series of us43-paper from 1959-11, read without the package."""

    def column(path, name, written):
        with path.open() as lines:
            cells = {next(iter(row.values())): row[name] for row in csv.DictReader(lines)}
        months = pd.period_range("1959-11", last, freq="M")
        return np.array([float(cells[written.format(month)]) for month in months])

    m1, prices, m2, long, short = (
        column(folder / "fred-md" / file, name, "{0.month}/1/{0.year}")
        for name in ("M1SL", "CPIAUCSL", "M2REAL", "GS10", "TB3MS")
    )
    loans = column(folder / "fred/CONSUMER.csv", "CONSUMER", "{0.year}-{0.month:02}-01")
    return {"M1REAL": m1 / prices, "M2REAL": m2, "CONSUMER": loans, "GS10_TB3MS": long - short}


@pytest.mark.parametrize(
    ("vintage", "file", "end"),
    [
        (None, "2022-01.csv", None),
        ("2015-01", "2015-01.csv", "2014-06"),
        ("2026-01", "2026-01-MD.csv", "2022-12"),
    ],
)
def test_the_reported_series_and_their_levels_match_the_raw_files(real_data, vintage, file, end):
    data = sz.load_panel("us43-paper", real_data, vintage=vintage, end=end).data
    assert data.notna().all(axis=None)
    remembered = origins(data, data)
    assert remembered.codes.all()
    for name, levels in reported_levels(real_data, file, end or "2021-10").items():
        expected = levels[EARLIER_ROWS:] if name == "GS10_TB3MS" else np.diff(np.log(levels), 2)
        np.testing.assert_allclose(data[name], expected, atol=1e-12)
        np.testing.assert_allclose(remembered.levels[:, data.columns.get_loc(name)], levels)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_reported_panel_differs_from_us43_in_four_series(real_data):
    old, new = (sz.load_panel(name, real_data) for name in ("us43", "us43-paper"))
    changed = {a: b for a, b in zip(old.data, new.data, strict=True) if a != b}
    assert list(changed) == ["M1SL", "M2SL", "DTCTHFNM", "T1YFFM"]
    assert list(changed.values()) == ["M1REAL", "M2REAL", "CONSUMER", "GS10_TB3MS"]
    shared = old.data.drop(columns=list(changed))
    pd.testing.assert_frame_equal(new.data[list(shared)], shared)
    assert (new.blocks, new.unclassified) == (old.blocks, list(new.data)[17:33])


def test_only_the_reported_panel_needs_consumer_loans(real_data, tmp_path):
    for name in "fred-md", "french", "shiller":
        shutil.copytree(real_data / name, tmp_path / name)
    assert sz.load_panel("us43", tmp_path).data.shape == (742, 43)
    with pytest.raises(FileNotFoundError, match=r"CONSUMER\.csv is not in.*series/CONSUMER"):
        sz.load_panel("us43-paper", tmp_path)


@pytest.mark.parametrize("name", ["us43", "us43-paper"])
def test_a_later_vintage_goes_as_far_as_its_series_reach(real_data, name):
    with pytest.warns(UserWarning, match="ends at 2023-01, with 'HOUSE'"):
        panel = sz.load_panel(name, real_data, vintage="2026-01")
    assert panel.data.shape == (757, 43)
    assert panel.data.notna().all(axis=None)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("us30", (742, 30)),
        ("us30-ism", (354, 30)),
        ("us-quarterly", (228, 9)),
        ("us-monthly", (653, 12)),
        ("usa-new-zealand", (150, 6)),
    ],
)
def test_the_other_panels_are_complete(real_data, name, shape):
    data = sz.load_panel(name, real_data).data
    assert data.dropna().shape == data.shape == shape


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_us_panel_builds_without_complaint(real_data):
    data = sz.read_table(real_data / "us43.csv")
    names = list(data.columns)
    model = sz.svmvar(
        data, {"macro": names[:17], "financial": names[33:]}, unclassified=names[17:33]
    )
    assert (str(data.index[0]), str(data.index[-1])) == ("1960-01", "2021-10")
    assert model["eta"].type.shape == (736, 43)
    assert set(sz.steps(model).vars) == set(model.value_vars)


def shiller_workbook(folder, **cells):
    """Made-up numbers in the workbook's layout: a year, and then three months."""
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Data")
    for first, heading in (1, "Real Home Price"), (8, "NOMINAL HOME PRICE"), (14, "Consumer Price"):
        rows = [("Date", heading), (1952, 9), *((1953 + (i + 0.5) / 12, i + 1) for i in range(3))]
        for line, (date, value) in enumerate(rows, 1):
            sheet.cell(line, first, date), sheet.cell(line, first + 1, value)
    for place, value in cells.items():
        sheet[place] = value
    book.save(folder / "houses.xlsx")
    return folder / "houses.xlsx"


@pytest.mark.parametrize(
    ("cells", "february"),
    [({}, 2), ({"B4": "2.5"}, 2.5), ({"A4": "1953.125"}, 2), ({"B4": "n/a"}, np.nan)],
)
def test_shillers_numbers_may_be_stored_as_text(tmp_path, cells, february):
    table = sz.read_shiller(shiller_workbook(tmp_path, **cells))
    assert table.index.equals(pd.period_range("1953-01", "1953-03", freq="M"))
    np.testing.assert_array_equal(table.T, [[1, february, 3], [1, 2, 3], [1, 2, 3]])


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"B4": "2x"}, "'2x' on line 4"),
        ({"H4": "Feb"}, "'Feb' on line 4"),
        ({"N5": None}, r"\(Date\) holds '' on line 5"),
        ({"B3": None, "B4": None, "B5": None}, "no monthly rows"),
        ({"I1": "Rent"}, "Column 9 is not headed"),
    ],
)
def test_a_slip_in_shillers_workbook_is_not_read_as_a_missing_value(tmp_path, cells, cause):
    with pytest.raises(ValueError, match=cause):
        sz.read_shiller(shiller_workbook(tmp_path, **cells))


@pytest.mark.parametrize(
    "reader",
    [
        sz.read_table,
        sz.read_fred,
        sz.read_french,
        sz.read_shiller,
        lambda x: sz.read_gvar(x, "USA"),
    ],
)
def test_an_empty_file_is_called_empty(tmp_path, reader):
    (tmp_path / "failed.xlsx").touch()
    with pytest.raises(ValueError, match="file is empty"):
        reader(tmp_path / "failed.xlsx")


@pytest.mark.parametrize(
    ("reader", "text", "cell"), [(sz.read_fred, FRED, ",64"), (sz.read_french, FRENCH, ",   2.50")]
)
def test_the_fix_for_a_word_needs_no_option_that_the_reader_lacks(tmp_path, reader, text, cell):
    file = tmp_path / "table.csv"
    file.write_text(text.replace(cell, ",withheld"))
    with pytest.raises(ValueError, match="clear the cell, or give read_table missing="):
        reader(file)
    file.write_text(text.replace(cell, ","))
    assert np.isnan(reader(file).iloc[1, 0])
