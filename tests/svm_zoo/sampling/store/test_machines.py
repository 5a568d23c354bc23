"""Power cuts, schedulers, odd file systems, and what can be simulated of Windows and macOS."""

import errno
import fcntl
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import nbclient
import nbformat
import pytest

import svm_zoo as sz
from svm_zoo.sampling import executors, run
from svm_zoo.sampling.store import writer
from svm_zoo.sampling.store.folder import Folder
from svm_zoo.sampling.workers import workers
from tests import small
from tests.svm_zoo.sampling.store.test_runs import QUIET, SHORT, assert_same_draws

pytestmark = [
    pytest.mark.wide,
    pytest.mark.versioned,
    pytest.mark.filterwarnings("ignore:The chains", "ignore:This run is unfinished"),
]


@pytest.fixture(scope="module")
def model():
    return sz.svmvar(small.table(), {"all": ["output", "prices"]}, lags=1)


@pytest.fixture(scope="module")
def undisturbed(model):
    return sz.fit(model, **SHORT)


class Disk:
    """A power cut leaves a file's content once it is synced, and its name once its folder is."""

    def __init__(self, root):
        self.root, self.contents, self.listings = root, {}, {}

    def fsync(self, descriptor):
        inode = os.fstat(descriptor).st_ino
        for path in (x for x in (self.root, *self.root.rglob("*")) if x.stat().st_ino == inode):
            if path.is_dir():
                self.listings[path] = self.listing(path)
            else:
                self.contents[inode, path.stat().st_mtime_ns] = path.read_bytes()

    def listing(self, folder):
        found = {x: x.stat() for x in folder.iterdir()}
        return {
            x: None if x.is_dir() else self.contents.get((about.st_ino, about.st_mtime_ns), b"")
            for x, about in found.items()
        }

    def cut(self, copy, is_early, folder=None):
        """The system may have written some folders early, unasked."""
        copy.mkdir()
        folder = folder or self.root
        held = self.listing(folder) if is_early(folder) else self.listings.get(folder, {})
        for path, content in held.items():
            place = copy / path.name
            self.cut(place, is_early, path) if content is None else place.write_bytes(content)
        return copy


def test_a_power_cut_loses_only_the_last_batch(model, undisturbed, tmp_path, monkeypatch):
    disk, real, cuts, counted = Disk(tmp_path / "run"), os.replace, [], [0]

    def replace(source, target):
        real(source, target)
        is_due = (disk.root / "zarr.json").exists() and Path(target).name == "checkpoint.npz"
        if is_due and (kept := min(Folder(disk.root).checkpoint()[0]["kept"])) > counted[-1]:
            for is_early in lambda _: False, lambda _: True, lambda x: x == disk.root:
                cuts.append((counted[-1], disk.cut(tmp_path / str(len(cuts)), is_early)))
            counted.append(kept)

    with monkeypatch.context() as patch:
        patch.setattr(run, "_STRETCH_SECONDS", 0)
        patch.setattr(writer.StoreWriter, "pause", writer.StoreWriter.commit)
        patch.setattr(os, "fsync", disk.fsync)
        patch.setattr(os, "replace", replace)
        sz.fit(model, store=disk.root, **SHORT | {"draws": 3, "tune": 12, "keep": ["h"]})
    assert len(cuts) == 9
    for safe, copy in cuts:
        part = sz.load(copy)["posterior"]
        assert part.sizes["draw"] >= safe
        assert part["h"].equals(undisturbed["posterior"]["h"].isel(draw=slice(part.sizes["draw"])))
    assert sz.resume(cuts[4][1], draws=9, **QUIET)["posterior"]["h"].equals(
        undisturbed["posterior"]["h"]
    )


def test_a_stop_saves_what_came_since_the_last_checkpoint(
    model, undisturbed, tmp_path, monkeypatch
):
    real = writer.StoreWriter.add

    def add(self, ongoing, chain, stretch):
        if sum(ongoing.kept) == 7:  # in the midst of its bookkeeping
            signal.raise_signal(signal.SIGTERM)
        real(self, ongoing, chain, stretch)

    with monkeypatch.context() as patch:
        patch.setattr(run, "_STRETCH_SECONDS", 0)
        patch.setattr(writer.StoreWriter, "pause", lambda *_: None)
        patch.setattr(writer.StoreWriter, "add", add)
        with pytest.raises(KeyboardInterrupt, match="`resume` goes on"):
            sz.fit(model, store=tmp_path, **SHORT)
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    assert Folder(tmp_path).checkpoint()[0]["kept"] == [4, 4]
    assert_same_draws(sz.resume(tmp_path, **QUIET), undisturbed)


@pytest.mark.slow
def test_sigterm_to_every_process_of_a_job_stops_it_in_good_order(tmp_path):
    small.table().to_csv(tmp_path / "table.csv")
    study = '[[files]]\npath = "table.csv"\n[blocks]\nall = ["output", "rate"]\n[sampling]\n'
    (tmp_path / "study.toml").write_text(
        study + "draws = 1000000\ntune = 5\ncores = 2\nkeep = ['Sigma_h', 'A']"
    )
    command = [
        sys.executable,
        "-c",
        "from svm_zoo.studies.cli import main; main()",
        "fit",
        "study.toml",
    ]
    options = {"cwd": tmp_path, "start_new_session": True, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--out", "run"], **options) as job:
        folder = Folder(tmp_path / "run")
        while job.poll() is None and not (
            folder.holds_run() and min(folder.checkpoint()[0]["kept"])
        ):
            time.sleep(0.2)
        os.killpg(job.pid, signal.SIGTERM)
        assert "`resume` goes on" in job.communicate(timeout=120)[1]
    assert job.returncode == 128 + signal.SIGTERM
    assert sz.load(folder.path)["posterior"].sizes["draw"]


def test_a_file_system_without_locks_works_and_says_so(model, undisturbed, tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.warns(UserWarning, match="has no locks"):
        assert_same_draws(sz.fit(model, store=tmp_path, **SHORT), undisturbed)


def test_a_writer_waits_for_a_reader_as_it_must_on_windows(
    model, undisturbed, tmp_path, monkeypatch
):
    real, held = os.replace, set()

    def replace(source, target):
        if Path(target).exists() and source not in held:
            held.add(source)
            raise PermissionError(errno.EACCES, "The file is in use by another process")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    assert_same_draws(sz.fit(model, store=tmp_path, **SHORT), undisturbed)
    assert held


def test_windows_gets_no_more_workers_than_it_allows_and_no_file_named_as_a_device(monkeypatch):
    assert writer.array_name("aux") not in ("aux", writer.array_name("Aux"))
    monkeypatch.setattr(executors, "sys", type("sys", (), {"platform": "win32"}))
    with executors.local_processes(100, "spawn") as pool:
        assert pool._max_workers == 61


def test_the_default_cores_are_within_a_containers_quota(tmp_path, monkeypatch):
    (quota := tmp_path / "cpu.max").write_text("100000 100000\n")
    moved, real, exists = {"/sys/fs/cgroup/cpu.max": quota}, open, os.path.exists
    monkeypatch.setattr("builtins.open", lambda x, *a, **k: real(moved.get(x, x), *a, **k))
    monkeypatch.setattr(os.path, "exists", lambda x: exists(moved.get(x, x)))
    assert executors.checked_cores(None) == 1


@pytest.mark.slow
def test_a_notebook_spawns_workers_for_a_model_with_its_own_function():
    cell = f"""
        import svm_zoo as sz, pymc as pm
        def bend(now): return pm.Normal("g", dims="variable") * now.y(1) ** 2
        economy = sz.simulate_economy(block_size=1, periods=40, seed=1)
        model = sz.svmvar(economy.data, economy.blocks, lags=1, add_to_mean=bend)
        here = sz.fit(model, **{SHORT})["posterior"]["g"]
        there = sz.fit(model, **{SHORT} | dict(cores=2, start_method="spawn"))["posterior"]["g"]
        assert here.equals(there)
    """
    cells = [nbformat.v4.new_code_cell("\n".join(x.strip() for x in cell.splitlines()))]
    done = nbclient.execute(nbformat.v4.new_notebook(cells=cells), timeout=900)
    assert done.cells[0].execution_count == 1


@pytest.mark.slow
def test_a_read_only_home_and_store_and_a_code_page_are_no_obstacle(model, tmp_path):
    # Root writes anywhere, unless it gives up that right.
    humble = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    if humble and not (
        shutil.which("setpriv") and not subprocess.run([*humble, "true"]).returncode
    ):
        pytest.skip("No folder can be made read-only for root here")
    (home := tmp_path / "home").mkdir()
    sz.fit(model, store=home / "run", **SHORT)
    for path in home, *home.rglob("*"):
        path.chmod(0o555)
    kept = {k: x for k, x in os.environ.items() if not k.startswith(("XDG", "PYTENSOR", "MPL"))}
    settings = {"HOME": str(home), "TMPDIR": str(tmp_path), "PYTHONIOENCODING": "ascii"}

    def python(code):
        command = [*humble, sys.executable, "-X", "warn_default_encoding", "-c", code]
        return subprocess.run(
            command, env=kept | settings, cwd=home, capture_output=True, text=True
        )

    def command(line):
        return python(
            f"import sys, svm_zoo.studies.cli as c; sys.argv[1:] = {line.split()}; c.main()"
        )

    opened = python("import svm_zoo as sz; print(sz.resume('run')['posterior'].sizes['draw'])")
    assert opened.stdout == "9\n", opened.stderr
    assert "base_compiledir=FOLDER" in opened.stderr
    assert "with --out" in command("report run").stderr
    assert command("models").returncode == 0
    done = command(f"report run --out {tmp_path / 'page.html'}")
    assert done.returncode == 0, done.stderr
    for path in home, *home.rglob("*"):
        path.chmod(0o755)


def test_ctrl_c_waits_for_the_end_of_a_stretch_in_this_process():
    ended = []

    def advance(*plan):
        signal.raise_signal(signal.SIGINT)
        ended.append(plan)

    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    with workers(SimpleNamespace(advance=advance), 1) as submit:
        for _ in range(2):
            with pytest.raises(KeyboardInterrupt):
                submit(None, 1, 1, False)
    signal.signal(signal.SIGINT, former)
    assert len(ended) == 2
