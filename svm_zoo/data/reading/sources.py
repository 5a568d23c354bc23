"""Where the papers' raw files are: in the user's folder, in a cache, or at their publishers."""

import datetime
import hashlib
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import platformdirs

from svm_zoo.data import checks
from svm_zoo.data.files import write_whole
from svm_zoo.data.reading.downloads import fetch
from svm_zoo.data.reading.grids import FilePath


class Source(NamedTuple):
    """``file`` is its place in a data folder. Each ``address`` is tried in turn."""

    file: str
    page: str
    address: tuple[str, ...] | None


_FRED_PAGE = "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
_FRED = (
    "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md",
    "https://files.stlouisfed.org/files/htdocs/fred-md",
)
_VINTAGES = f"{_FRED[0]}/historical-vintages-of-fred-md-2015-01-to-{{}}-12.zip"
_FRENCH = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french"
_JLN = "https://www.sydneyludvigson.com/macro-and-financial-uncertainty-indexes"
_SHILLER = "https://shillerdata.com"


def _french(name: str) -> Source:
    page = f"{_FRENCH}/data_library.html"
    address = f"{_FRENCH}/ftp/{name}_CSV.zip"
    return Source(f"french/{name}.csv", page, (address,))


def _uncertainty(kind: str) -> Source:
    known = "https://www.sydneyludvigson.com/s/MacroFinanceUncertainty_202608Update-3.zip"
    file = f"uncertainty/{kind}UncertaintyToCirculate.xlsx"
    return Source(file, _JLN, (known,))


SOURCES = {
    "fred-md": Source(
        "fred-md/{vintage}.csv",
        _FRED_PAGE,
        (*(x + "/monthly/{vintage}.csv" for x in _FRED), *map(_VINTAGES.format, (2025, 2024))),
    ),
    "fred-qd": Source(
        "fred-qd/FRED-QD.csv", _FRED_PAGE, tuple(f"{x}/quarterly/current.csv" for x in _FRED)
    ),
    "consumer-loans": Source(
        "fred/CONSUMER.csv",
        "https://fred.stlouisfed.org/series/CONSUMER",
        ("https://fred.stlouisfed.org/graph/fredgraph.csv?id=CONSUMER",),
    ),
    "factors": _french("F-F_Research_Data_Factors"),
    "momentum": _french("F-F_Momentum_Factor"),
    "industries": _french("5_Industry_Portfolios"),
    "portfolios": _french("25_Portfolios_5x5"),
    "shiller": Source(
        "shiller/Fig3-1.xls",
        _SHILLER,
        ("http://www.econ.yale.edu/~shiller/data/Fig3-1.xls",),
    ),
    "macro-uncertainty": _uncertainty("Macro"),
    "financial-uncertainty": _uncertainty("Financial"),
    "gvar": Source("gvar/Country Data (1979Q2-2019Q4).xls", "https://www.mohaddes.org/gvar", None),
    "chan-inflation": Source(
        "family/chan2017_us_cpi.csv", "https://github.com/joshuaccchan/statespace-toolkit", None
    ),
    "financial-regimes": Source(
        "family/alessandri_mumtaz.csv", "https://github.com/RenatoVassallo/MacroPy", None
    ),
}
CURRENT = "current"


class Files:
    """Finds each source's file. Nothing is written to the data folder."""

    def __init__(
        self, folder: FilePath | None, addresses: Mapping[str, str] | None, refresh: bool = False
    ) -> None:
        folder = folder or os.environ.get("SVM_ZOO_DATA")
        self.folder = Path(folder).expanduser() if folder else None
        if self.folder is not None and not self.folder.is_dir():
            raise ValueError(f"The data folder {self.folder} does not exist. Correct or make it.")
        self.addresses = dict(addresses or {})
        self.refresh = refresh
        self._cached: dict[str, datetime.date] = {}
        checks.known_names("source in addresses:", list(self.addresses), list(SOURCES))

    def __call__(self, name: str, vintage: str = "") -> Path:
        source = SOURCES[name]
        file = PurePosixPath(source.file.replace("{vintage}", vintage))
        stems = _spellings(vintage) if vintage else [file.stem]
        found = self._in_folder(file, stems)
        if found:
            return found
        given = self.addresses.get(name, source.address) or ()
        templates = [given] if isinstance(given, str) else list(given)
        addresses = [x for template in templates for x in _addresses(template, vintage)]
        # A folder for each address, so that a new address is fetched anew.
        cache = Path(os.environ.get("SVM_ZOO_CACHE") or platformdirs.user_cache_dir("svm-zoo"))
        path = cache / hashlib.sha256("".join(addresses[:1]).encode()).hexdigest()[:12] / file.name
        is_cached = path.exists()
        if is_cached and not self.refresh:
            if vintage in ("", CURRENT):
                self._cached[file.name] = datetime.date.fromtimestamp(path.stat().st_mtime)
            return path
        try:
            content = fetch(addresses, [x + file.suffix for x in stems])
        except ValueError as error:
            raise FileNotFoundError(
                f"{file.name} is not in the data folder, and could not be downloaded ({error}). "
                f"Get it from {source.page} and save it as {Path(self.folder or 'FOLDER', file)}, "
                f"or give its address as addresses={{{name!r}: ...}}."
                + (" Without `refresh`, the earlier download serves." if is_cached else "")
            ) from error
        try:
            write_whole({path: content})
        except OSError as error:
            raise OSError(f"{error} Set SVM_ZOO_CACHE to a folder for downloads.") from error
        return path

    def tell_of_cached(self) -> None:
        """Of files that their publishers update under one name."""
        if self._cached:
            dated = ", ".join(f"{name} of {date}" for name, date in self._cached.items())
            warnings.warn(
                f"These are earlier downloads: {dated}. For today's, set refresh=True.",
                stacklevel=3,
            )

    def _in_folder(self, file: PurePosixPath, stems: list[str]) -> Path | None:
        """In its subfolder or at the top, in either case."""
        if self.folder is None:
            return None
        paths = [*sorted((self.folder / file.parent).glob("*")), *sorted(self.folder.glob("*"))]
        names = {f"{stem}{suffix}".lower() for stem in stems for suffix in (file.suffix, ".xlsx")}
        return next((path for path in paths if path.name.lower() in names), None)


def _spellings(vintage: str) -> list[str]:
    """The names that FRED-MD's vintages have had: the first three at an address of their own."""
    if vintage == CURRENT:
        return [CURRENT]
    year, month = vintage.split("-")
    archived = [f"FRED-MD{mark}{year}m{x}" for mark in "_-" for x in (month, int(month))]
    return [vintage, f"{vintage}-md", f"{year}-rev-{month}-md", *archived]


def _addresses(template: str, vintage: str) -> list[str]:
    if "{vintage}.csv" in template and vintage:
        return [template.replace("{vintage}", x) for x in _spellings(vintage)[:3]]
    span = re.search(r"(\d{4}-\d\d)-to-(\d{4}-\d\d)\.zip$", template)
    if span and not span[1] <= vintage <= span[2]:  # an archive of other vintages
        return []
    return [template.replace("{vintage}", vintage)]
