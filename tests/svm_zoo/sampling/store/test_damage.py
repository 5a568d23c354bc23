"""A damaged store never gives draws that were not drawn."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import custom_steps
import svm_zoo as sz
from svm_zoo.model.results import group
from svm_zoo.sampling.store import writer
from tests import small

pytestmark = [
    pytest.mark.wide,
    pytest.mark.versioned,
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
RUN = {"draws": 12, "tune": 2, "chains": 2, "seed": 1, "cores": 1, "progressbar": False}
CHUNK = "posterior/h/c.1.1.0.0"  # the second chain's draws 8 to 15


@pytest.fixture(scope="module")
def model():
    with small.model(unclassified=[], impact="identity") as model:
        pm.Deterministic("is_high", model["h"][-1, 0] > 0)
    return model


@pytest.fixture(scope="module")
def runs(model, tmp_path_factory):
    """A run of 24 draws in chunks of 8, and a copy from when it had 12."""
    folder = tmp_path_factory.mktemp("runs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "_MOST_IN_A_CHUNK", 8)
        sz.fit(model, store=folder / "whole", **RUN)
    shutil.copytree(folder / "whole", folder / "earlier")
    sz.resume(folder / "whole", model, draws=24, cores=1, progressbar=False)
    return folder


@pytest.fixture
def store(runs, tmp_path):
    return shutil.copytree(runs / "whole", tmp_path / "run")


def zeroed(file, _):
    content = bytearray(file.read_bytes())
    content[1000:2000] = bytes(1000)
    file.write_bytes(content)


DAMAGES = {
    "zeroed": zeroed,
    "truncated": lambda file, _: file.write_bytes(file.read_bytes()[:500]),
    "emptied": lambda file, _: file.write_bytes(b""),
    "deleted": lambda file, _: file.unlink(),
    "copied too early": lambda file, earlier: shutil.copy(earlier / CHUNK, file),
}


@pytest.mark.parametrize("kind", DAMAGES)
def test_the_file_is_named_and_the_whole_draws_can_be_had(kind, store, runs, model):
    opened = sz.load(store)
    DAMAGES[kind](store / CHUNK, runs / "earlier")
    for use in (
        lambda: sz.uncertainty(opened),
        lambda: sz.diagnose(sz.load(store)),
        lambda: sz.resume(store, model, draws=30),
    ):
        with pytest.raises(ValueError, match=f"damaged: {CHUNK}.*skip_damaged=True"):
            use()
    kept = [*range(12 if kind == "copied too early" else 8), *range(16, 24)]
    with pytest.warns(UserWarning, match=f"Of its 48 draws, {2 * len(kept)} are kept"):
        found = group(sz.load(store, skip_damaged=True), "posterior").load()
    expected = group(sz.load(runs / "whole"), "posterior").isel(draw=kept)
    xr.testing.assert_equal(found, expected.assign_coords(draw=range(len(kept))))


def test_a_chain_that_is_lost_leaves_the_other(store, runs):
    for file in store.glob("posterior/h/c.0.*"):
        file.unlink()
    found, whole = sz.load(store, skip_damaged=True), sz.load(runs / "whole")
    assert np.array_equal(found["posterior"]["h"], whole["posterior"]["h"][1:])


def test_booleans_keep_their_type_and_show_an_early_copy_too(store, runs):
    posterior = sz.load(store)["posterior"]
    assert posterior["is_high"].dtype == bool
    assert np.array_equal(posterior["is_high"], posterior["h"][..., -1, 0] > 0)
    shutil.copy(runs / "earlier/posterior/is_high/c.0.1", store / "posterior/is_high")
    with pytest.raises(ValueError, match=r"is_high/c\.0\.1 lacks its later draws"):
        posterior["is_high"].load()


def test_damaged_data_are_named(store):
    (file := store / "observed_data/y/c.0.0").write_bytes(file.read_bytes()[::-1])
    with pytest.raises(ValueError, match=r"damaged: observed_data/y/c\.0\.0"):
        sz.load(store, skip_damaged=True)


@pytest.mark.parametrize("version", ["format-1", "format-2"])
def test_an_earlier_format_notices_a_chunk_that_goes_after_it_is_opened(version, tmp_path):
    shutil.unpack_archive(Path(__file__).parent / f"{version}.zip", tmp_path)
    store = next(tmp_path.rglob("checkpoint.npz")).parent
    opened = sz.load(store)
    (store / "posterior/h/c.1.0.0.0").unlink()
    with pytest.raises(ValueError, match=r"h/c\.1\.0\.0\.0 is gone"):
        sz.uncertainty(opened)


def test_alternatives_are_replaced_where_locks_leave_no_file(store, runs, model):
    alternative = shutil.copytree(runs / "earlier", store / "alternatives" / "old")
    (mine := store / "alternatives" / "mine").mkdir()
    (mine / "recipe.json").write_text(json.dumps({"flour": 500}))
    for lock in store.rglob("writer.lock"):
        lock.unlink()
    sz.fit(model, store=store, overwrite=True, **RUN)
    assert not alternative.exists()
    assert (mine / "recipe.json").exists()


def test_a_compiled_kernel_does_not_outlive_a_change_to_its_callee(tmp_path):
    kernels = tmp_path / "custom_steps" / "kernels"
    (kernels / "numerics").mkdir(parents=True)
    for name in "__init__.py", "numerics/compiling.py":
        shutil.copy(Path(custom_steps.__file__).parent / "kernels" / name, kernels / name)
    (kernels.parent / "__init__.py").touch()
    head = "from custom_steps.kernels.numerics.compiling import compiled\n"
    caller = "from .callee import inner\n@compiled\ndef outer(): return inner()"
    (kernels / "caller.py").write_text(head + caller)

    def result_with(value):
        (kernels / "callee.py").write_text(f"{head}@compiled\ndef inner(): return {value}")
        code = (
            "from custom_steps.kernels.caller import *; print(outer(), len(outer.stats.cache_hits))"
        )
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, text=True
        ).split()

    assert [result_with(x) for x in (1, 1, 22)] == [["1", "0"], ["1", "1"], ["22", "0"]]
