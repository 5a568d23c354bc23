"""Fetching a publisher's file from the first of its addresses that has it."""

import io
import zipfile
from collections.abc import Sequence
from pathlib import PurePosixPath
from urllib.parse import urlsplit

import requests

from svm_zoo.data.reading.grids import MAX_MEGABYTES

_TIMEOUT = 30  # seconds


def fetch(addresses: Sequence[str], names: Sequence[str]) -> bytes:
    """An address may give the file, or an archive that has it under one of these ``names``."""
    faults = []
    silent = set()
    for address in addresses:
        host = urlsplit(address).netloc
        if host in silent:
            continue
        try:
            return _file_at(address, names)
        except (requests.ConnectionError, requests.Timeout):
            silent.add(host)
            faults.append(f"{host} does not answer")
        except (OSError, ValueError, zipfile.BadZipFile) as error:
            faults.append(f"{address}: {error}")
    raise ValueError("; ".join(faults) or "it has no fixed address")


def _file_at(address: str, names: Sequence[str]) -> bytes:
    content = _content(address)
    if content.lstrip()[:1] in (b"<", b""):
        raise ValueError("it gave a web page")
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {PurePosixPath(x.filename).name.lower(): x for x in archive.infolist()}
        if "workbook.xml" in members:
            return content
        for member in (members[x.lower()] for x in names if x.lower() in members):
            _refuse_too_large(member.file_size)
            return archive.read(member)
    raise ValueError("the archive lacks it")


def _content(address: str) -> bytes:
    with requests.get(address, timeout=_TIMEOUT, stream=True) as response:
        if not response.ok:
            raise ValueError(f"{response.status_code} {response.reason}")
        content = bytearray()
        for part in response.iter_content(2**20):
            content += part
            _refuse_too_large(len(content))
    return bytes(content)


def _refuse_too_large(size: int) -> None:
    if size > 1e6 * MAX_MEGABYTES:
        raise ValueError(f"it is past the limit of {MAX_MEGABYTES} MB")
