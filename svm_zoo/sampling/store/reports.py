"""Telling a report's files from a user's own, so that a rerun replaces only the first."""

import codecs
from pathlib import Path

PAGE = "report.html"
# In this release or in any earlier one.
TABLES = (
    *("convergence", "uncertainty", "uncertainty-shocks", "classification", "responses"),
    *("responses-of-uncertainty", "variance-decomposition", "historical-decomposition"),
    *("volatility", "common-volatility", "forecast", "identification", "normality"),
    *("which-shock-matters-more", "robustness", "revision", "outliers", "hidden-months"),
    *("growth-at-risk", "uncertainty-check"),
)
_COLUMNS: tuple[bytes, ...] = (
    b"p05,p15,median",
    b",classification",
    b",contribution",
    b",rhat_median",
    b",p_value",
)
_COLUMNS += b",outlier_probability", b",growth_at_risk", b",is_volatility"


def is_page(content: bytes) -> bool:
    return b"<footer>Written by svm-zoo " in content


def is_table(content: bytes) -> bool:
    header = content.partition(b"\n")[0]
    return header.startswith(codecs.BOM_UTF8) and any(x in header for x in _COLUMNS)


def folder_of_tables(page: Path) -> Path:
    return page.with_name(f"{page.stem}-csv")


def tables_in(folder: Path) -> list[Path]:
    paths = (folder / f"{name}.csv" for name in TABLES)
    return [path for path in paths if path.is_file() and is_table(path.read_bytes())]


def remove_report(run: Path) -> None:
    page = run / PAGE
    folder = folder_of_tables(run / PAGE)
    if page.is_file() and is_page(page.read_bytes()):
        page.unlink()
    for path in tables_in(folder):
        path.unlink()
    if folder.is_dir() and not folder.is_symlink() and not any(folder.iterdir()):
        folder.rmdir()
