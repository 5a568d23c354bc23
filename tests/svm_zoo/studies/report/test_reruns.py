import errno
import os

import pandas as pd
import pytest

import svm_zoo as sz
from svm_zoo.sampling.store import reports


def test_a_report_is_written_whole_or_not_at_all_and_only_over_its_like(
    fitted, tmp_path, monkeypatch
):
    page, folder = tmp_path / "page.html", tmp_path / "numbers"
    page.write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        sz.write_report(fitted, page)
    sz.write_report(fitted, page, csv_folder=folder, overwrite=True)
    assert reports.is_page(page.read_bytes())
    assert sorted(reports.tables_in(folder)) == sorted(folder.iterdir())
    before, left = {x: x.read_bytes() for x in (page, *folder.iterdir())}, iter(range(5))

    def fill_the_disk(_):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    with pytest.raises(OSError, match="No space left"):
        sz.write_report(fitted, page, csv_folder=folder, horizon=3)
    assert {x: x.read_bytes() for x in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize("ending", ["csv", "xlsx", "tex"])
def test_a_table_replaces_only_an_earlier_table_unasked(tmp_path, ending):
    path, table = tmp_path / f"table.{ending}", pd.DataFrame({"a": [1.0]})
    table.to_excel(path) if ending == "xlsx" else table.to_csv(path, index=False)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        sz.write_table(table, path)
    first = sz.write_table(table, path, overwrite=True).read_bytes()
    assert sz.write_table(2 * table, path).read_bytes() != first
