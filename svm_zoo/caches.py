"""Room for the compilers' caches, where the home folder is read-only or has no locks."""

import os
import sys
import tempfile
import warnings
from pathlib import Path

from svm_zoo.data.files import has_locks


def make_room_for_caches() -> None:
    """PyTensor and ArviZ write to the home folder as they are imported, and fail if they cannot."""
    if os.name != "posix":
        return
    home = Path(os.path.expanduser("~"))
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    is_settled = "pytensor" in sys.modules or "compiledir" in flags or _names_a_folder(home)
    caches = Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    moved = {}
    if not is_settled and not _is_usable(home / ".pytensor", needs_locks=True):
        moved["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={{}}".lstrip(",")
    if sys.platform == "linux" and not _is_usable(caches, needs_locks=False):
        moved["XDG_CACHE_HOME"] = "{}"
    if moved:
        folder = _private_folder()
        os.environ.update({name: x.replace("{}", folder) for name, x in moved.items()})
        settings = " and ".join(f"{k}={x.replace('{}', 'FOLDER')}" for k, x in moved.items())
        warnings.warn(
            f"{home} cannot be written to or locked, so compiled code goes to {folder}. To keep it "
            f"elsewhere, set {settings}.",
            stacklevel=2,
        )


def _names_a_folder(home: Path) -> bool:
    try:
        return (
            b"compiledir" in Path(os.environ.get("PYTENSORRC", home / ".pytensorrc")).read_bytes()
        )
    except OSError:
        return False


def _is_usable(folder: Path, *, needs_locks: bool) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            return not needs_locks or has_locks(file.fileno())
    except OSError:
        return False


def _private_folder() -> str:
    """The caches hold code, so a folder that someone else could write to will not do."""
    folder = Path(tempfile.gettempdir(), f"svm-zoo-{os.getuid()}")
    if not os.path.lexists(folder):
        folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    is_private = found.st_uid == os.getuid() and not found.st_mode & 0o077
    return str(folder) if is_private else tempfile.mkdtemp(prefix="svm-zoo-")
