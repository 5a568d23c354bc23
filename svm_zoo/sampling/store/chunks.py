"""A stored array, read a chunk at a time so that a damaged one is known by its file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from zarr.codecs import Crc32cCodec, ZstdCodec

from custom_steps.kernels import Array

COMPRESSORS = ZstdCodec(), Crc32cCodec()


class DamagedRunError(ValueError):
    """A file of a stored run is not as it was written."""


def unwritten(dtype: np.dtype[Any]) -> Any:
    """What fills a chunk's rows until they are written. No draw has this value."""
    if dtype.kind == "f":
        return np.finfo(dtype).min
    return np.iinfo(dtype).min or np.iinfo(dtype).max


class Chunks:
    """A chunk holds a whole constant, or some rows of one chain's draws (chain, row, ...)."""

    def __init__(self, array: Any, name: str, run: Path, folder: str, may_be_zero: bool) -> None:
        self.may_be_zero = may_be_zero
        self.array = array
        self.name = name
        self.run = run
        self.folder = folder  # of the array, within the run's
        self.is_sampled = (array.metadata.dimension_names or ())[:1] == ("chain",)
        self.dtype = np.dtype(array.attrs.get("dtype", array.dtype))

    def constant(self) -> Array:
        if not self.array.size:
            return np.zeros(self.array.shape, self.dtype)
        return self._chunk((0,) * self.array.ndim)

    def pieces(self, chain: int, rows: Array) -> Iterator[tuple[Array, Array]]:
        """From each chunk, the positions among ``rows`` that it holds, and their draws."""
        for place, at in self._places(chain, rows):
            chunk = self._chunk(place)[0]
            within = rows[at] % len(chunk)
            if self._is_unwritten(chunk)[within].any():
                raise self._damaged(place, "lacks its later draws, as if copied during the run")
            yield at, chunk[within]

    def require_whole(self, chain: int, rows: Array) -> None:
        for _ in self.pieces(chain, rows):
            pass

    def are_whole(self, chain: int, rows: Array) -> Array:
        found = np.ones(len(rows), bool)
        for place, at in self._places(chain, rows):
            try:
                chunk = self._chunk(place)[0]
            except DamagedRunError:
                found[at] = False
            else:
                found[at] = ~self._is_unwritten(chunk)[rows[at] % len(chunk)]
        return found

    def require_files(self, chain: int, rows: Array) -> None:
        for place, _ in self._places(chain, rows):
            self._require_file(place)

    def _places(self, chain: int, rows: Array) -> list[tuple[tuple[int, ...], Array]]:
        """Each chunk that holds some of these rows, and which they are."""
        numbers = rows // self.array.chunks[1]
        rest = (0,) * (self.array.ndim - 2)
        needed = np.unique(numbers) if self.array.size else ()
        return [((chain, int(x), *rest), np.flatnonzero(numbers == x)) for x in needed]

    def _chunk(self, place: tuple[int, ...]) -> Array:
        self._require_file(place)  # Zarr would make one up
        try:
            return np.asarray(self.array.blocks[place] if place else self.array[...])
        except (ValueError, RuntimeError) as error:
            raise self._damaged(place, "is not as it was written") from error

    def _is_unwritten(self, chunk: Array) -> Array:
        is_filled: Array = (chunk.reshape(len(chunk), -1) == self.array.fill_value).all(axis=1)
        if self.array.fill_value == 0 and (self.may_be_zero or is_filled[0]):
            return np.zeros(len(chunk), bool)
        return is_filled

    def _require_file(self, place: tuple[int, ...]) -> None:
        if not (self.run / self._file(place)).is_file():
            raise self._damaged(place, "is gone")

    def _file(self, place: tuple[int, ...]) -> str:
        return f"{self.folder}/{self.array.metadata.encode_chunk_key(place)}"

    def _damaged(self, place: tuple[int, ...], fault: str) -> DamagedRunError:
        advice = "If it is a copy, copy the whole folder again."
        if self.is_sampled:
            advice += " load(store, skip_damaged=True) gives the draws that are whole."
        return DamagedRunError(
            f"The run in {self.run} is damaged: {self._file(place)} {fault}. {advice}"
        )
