"""Writing files whole or not at all, and so that they outlast a power cut."""

import errno
import os
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeVar
from uuid import uuid4

_T = TypeVar("_T")
_ATTEMPTS = 10
_FIRST_PAUSE = 0.005  # seconds, doubled each time
_CANNOT_SYNC = errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """All are written before any takes its place, so a full disk leaves the old ones whole."""
    partials: dict[Path, Path] = {}
    try:
        for given, content in contents.items():
            if given.exists() and not given.is_file():  # a pipe or a device
                given.write_bytes(content)
                continue
            path = given.resolve()
            path.parent.mkdir(parents=True, exist_ok=True)
            partials[path] = path.with_name(f"{uuid4().hex}.partial")
            with partials[path].open("wb") as file:
                file.write(content)
                file.flush()
                _sync(file.fileno())
            with suppress(OSError):
                shutil.copymode(path, partials[path])
        for path, partial in partials.items():
            patiently(lambda old=partial, new=path: os.replace(old, new))  # type: ignore[misc]
    except OSError as error:
        advice = (
            " Close any program that has it open." if isinstance(error, PermissionError) else ""
        )
        raise OSError(
            error.errno, f"Cannot write {given}: {error.strerror or error}.{advice}"
        ) from error
    finally:
        for partial in partials.values():
            with suppress(OSError):
                partial.unlink(missing_ok=True)


def patiently(action: Callable[[], _T]) -> _T:
    """Windows refuses to replace a file while it is read, and to read one while it is replaced."""
    for attempt in range(_ATTEMPTS - 1):
        with suppress(PermissionError):
            return action()
        time.sleep(_FIRST_PAUSE * 2**attempt)
    return action()


def sync_folder(path: Path, *, to_the_platter: bool = False) -> None:
    """Make its files' names last. Windows has no such call, and its file system keeps a journal.

    On macOS only a slower call gets past the drive's own cache.
    """
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except PermissionError:
        return
    try:
        _sync(descriptor)
        if sys.platform == "darwin" and to_the_platter:
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    finally:
        os.close(descriptor)


def has_locks(descriptor: int) -> bool:
    """Some network file systems have none."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EINVAL)
    return True


def refuse_to_replace(path: Path, is_ours: Callable[[bytes], bool], remedy: str) -> None:
    content = path.read_bytes() if path.is_file() else b""
    if content and not is_ours(content):
        raise FileExistsError(f"{path} exists, and does not look like svm-zoo's own. {remedy}")


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise
