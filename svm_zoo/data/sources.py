"""Where the papers' raw files are: in the user's folder, in a cache, or at their publishers."""

import hashlib
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import pooch

from svm_zoo.data import checks
from svm_zoo.data.grids import FilePath


class Source(NamedTuple):
    """``file`` is its place in a data folder. An ``address`` may lead to a zip archive of it."""

    file: str
    page: str
    address: str | None


_FRED = (
    "https://www.stlouisfed.org/research/economists/mccracken/fred-databases",
    "https://www.stlouisfed.org/-/media/project/frbstl/stlouisfed/research/fred-md",
)
_FRENCH = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french"
_JLN = (
    "https://www.sydneyludvigson.com/macro-and-financial-uncertainty-indexes",
    "https://www.sydneyludvigson.com/s/MacroFinanceUncertainty_202608Update-3.zip",
)


def _french(name: str) -> Source:
    page, address = f"{_FRENCH}/data_library.html", f"{_FRENCH}/ftp/{name}_CSV.zip"
    return Source(f"french/{name}.csv", page, address)


SOURCES = {
    "fred-md": Source("fred-md/{vintage}.csv", _FRED[0], _FRED[1] + "/monthly/{vintage}.csv"),
    "fred-qd": Source("fred-qd/FRED-QD.csv", _FRED[0], _FRED[1] + "/quarterly/current.csv"),
    "consumer-loans": Source(
        "fred/CONSUMER.csv",
        "https://fred.stlouisfed.org/series/CONSUMER",
        "https://fred.stlouisfed.org/graph/fredgraph.csv?id=CONSUMER",
    ),
    "factors": _french("F-F_Research_Data_Factors"),
    "momentum": _french("F-F_Momentum_Factor"),
    "industries": _french("5_Industry_Portfolios"),
    "portfolios": _french("25_Portfolios_5x5"),
    "shiller": Source(
        "shiller/Fig3-1.xls",
        "https://shillerdata.com",
        "http://www.econ.yale.edu/~shiller/data/Fig3-1.xls",
    ),
    "macro-uncertainty": Source("uncertainty/MacroUncertaintyToCirculate.xlsx", *_JLN),
    "financial-uncertainty": Source("uncertainty/FinancialUncertaintyToCirculate.xlsx", *_JLN),
    "gvar": Source("gvar/Country Data (1979Q2-2019Q4).xls", "https://www.mohaddes.org/gvar", None),
}
_TIMEOUT = 30  # seconds


class Files:
    """Finds each source's file. Nothing is written to the data folder."""

    def __init__(self, folder: FilePath | None, addresses: Mapping[str, str] | None) -> None:
        folder = folder or os.environ.get("SVM_ZOO_DATA")
        self.folder = Path(folder).expanduser() if folder else None
        if self.folder is not None and not self.folder.is_dir():
            raise ValueError(f"The data folder {self.folder} does not exist. Correct or make it.")
        self.addresses = dict(addresses or {})
        checks.known_names("source in addresses:", list(self.addresses), list(SOURCES))

    def __call__(self, name: str, vintage: str = "") -> Path:
        source = SOURCES[name]
        file = PurePosixPath(source.file.replace("{vintage}", vintage))
        if found := self._in_folder(file):
            return found
        try:
            if (address := self.addresses.get(name, source.address)) is None:
                raise ValueError("it has no fixed address")
            return _download(address.replace("{vintage}", vintage), file)
        except (OSError, ValueError, zipfile.BadZipFile) as error:
            raise FileNotFoundError(
                f"{file.name} is not in the data folder, and could not be downloaded ({error}). "
                f"Get it from {source.page} and save it as {Path(self.folder or 'FOLDER', file)}, "
                f"or give its address as addresses={{{name!r}: ...}}."
            ) from error

    def _in_folder(self, file: PurePosixPath) -> Path | None:
        """In its subfolder or at the top, in either case, and as later vintages are named."""
        if self.folder is None:
            return None
        paths = [*sorted((self.folder / file.parent).glob("*")), *sorted(self.folder.glob("*"))]
        stems = file.stem.lower(), f"{file.stem.lower()}-md"
        suffixes = file.suffix, ".xlsx"
        return next(
            (x for x in paths if x.stem.lower() in stems and x.suffix.lower() in suffixes), None
        )


def _download(address: str, file: PurePosixPath) -> Path:
    """A cache folder for each address, so that a new address is fetched anew."""
    cache = Path(os.environ.get("SVM_ZOO_CACHE") or pooch.os_cache("svm-zoo"))
    cache /= hashlib.sha256(address.encode()).hexdigest()[:12]
    if (cache / file.name).exists():
        return cache / file.name
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
    fetched = Path(pooch.retrieve(address, None, "download", cache, downloader=downloader))
    try:
        if fetched.read_bytes().lstrip()[:1] in (b"<", b""):
            raise ValueError(f"{address} gave a web page")
        if zipfile.is_zipfile(fetched):
            with zipfile.ZipFile(fetched) as archive:
                members = {PurePosixPath(x).name.lower(): x for x in archive.namelist()}
                if "workbook.xml" not in members and file.name.lower() not in members:
                    raise ValueError(f"the archive at {address} lacks it")
                content = (
                    None if "workbook.xml" in members else archive.read(members[file.name.lower()])
                )
            if content is not None:
                fetched.write_bytes(content)
        return fetched.replace(cache / file.name)
    finally:
        fetched.unlink(missing_ok=True)
