import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.model.results import group
from svm_zoo.sampling import run
from svm_zoo.sampling.store import writer
from svm_zoo.sampling.store.folder import GROUPS, Folder
from tests import small

pytestmark = [
    pytest.mark.wide,
    pytest.mark.versioned,
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
HERE = Path(__file__).parent
QUIET = {"cores": 1, "progressbar": False}
SHORT = {"draws": 9, "tune": 12, "thin": 2, "chains": 2, "seed": 5, **QUIET}


def build():
    return small.with_holes(small.model, sz.transform(small.table(), {"returns": 5}))


def assert_same_draws(found, expected, draws=None):
    expected = group(expected, "posterior").isel(draw=slice(draws))
    xr.testing.assert_equal(group(found, "posterior").load(), expected)


@pytest.fixture(scope="module")
def model():
    return build()


@pytest.fixture(scope="module")
def undisturbed(model):
    return sz.fit(model, **SHORT)


@pytest.fixture(scope="module")
def finished(model, tmp_path_factory):
    store = tmp_path_factory.mktemp("runs") / "finished"
    sz.fit(model, store=store, **SHORT | {"draws": 4})
    return store


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def test_a_store_holds_what_memory_would_and_extends_without_its_model(store, undisturbed):
    assert_same_draws(sz.load(store), undisturbed, 4)
    result = sz.resume(store, draws=9, **QUIET)
    assert type(result) is type(undisturbed)
    assert_same_draws(result, undisturbed)
    for name in "observed_data", "constant_data":
        xr.testing.assert_equal(group(result, name), group(undisturbed, name))
    xr.testing.assert_equal(*(x["sample_stats"]["h_accepted"] for x in (result, undisturbed)))
    xr.testing.assert_equal(*(sz.forecast(x, 2, 1, levels=True) for x in (result, undisturbed)))
    assert_same_draws(sz.resume(store, **QUIET), undisturbed)
    with pytest.raises(ValueError, match="at least 9"):
        sz.resume(store, draws=5)


@pytest.mark.parametrize(
    ("name", "survivors", "failure"),
    [
        ("checkpoint.npz", 8, KeyboardInterrupt()),  # in tuning
        ("c.1.0.0.0", 40, OSError(errno.ENOSPC, "No space left on device")),  # between two arrays
        ("checkpoint.npz", 33, OSError(errno.ENOSPC, "No space left on device")),  # after them all
    ],
)
def test_a_run_stopped_in_mid_write_resumes_exactly(
    model, undisturbed, tmp_path, monkeypatch, name, survivors, failure
):
    real, calls = os.replace, iter(range(survivors))

    def replace(source, target):
        if Path(target).name == name and next(calls, None) is None:
            raise failure
        real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(run, "_STRETCH_SECONDS", 0)
        patch.setattr(writer.StoreWriter, "pause", writer.StoreWriter.commit)
        patch.setattr(os, "replace", replace)
        with pytest.raises(type(failure), match="`resume` goes on"):
            sz.fit(model, store=tmp_path, **SHORT)
    with pytest.warns(UserWarning, match="unfinished"):
        part = sz.load(tmp_path)
    assert_same_draws(part, undisturbed, count := part["posterior"].sizes["draw"])
    if not count:
        with pytest.raises(ValueError, match="no draws yet"):
            sz.diagnose(part)
    assert_same_draws(sz.resume(tmp_path, model, **QUIET), undisturbed)


@pytest.mark.slow
def test_a_run_opens_while_it_samples_and_survives_kills_and_ctrl_c(model, tmp_path):
    settings = SHORT | {"tune": 60, "draws": 140, "thin": 1, "cores": 2}
    opening = (
        "import svm_zoo as sz; from tests.svm_zoo.sampling.store.test_runs import build, writer; "
    )
    opening += "writer._LEAST_PAUSE = writer._PAUSE_PER_SECOND_WRITING = 0; "
    opening += "from svm_zoo.sampling import run; run._STRETCH_SECONDS = 0.25; "
    calls = [f"sz.fit(build(), store={str(tmp_path)!r}, **{settings})"]
    calls += [f"sz.resume({str(tmp_path)!r}, cores=2)"] * 2
    stops = (5, signal.SIGKILL), (70, signal.SIGKILL), (100, signal.SIGINT)
    expected, folder = sz.fit(model, **settings), Folder(tmp_path)

    def sweeps():
        saved = folder.checkpoint()[0] if (tmp_path / "zarr.json").exists() else None
        return saved["tuned"][0] + saved["kept"][0] if saved else 0

    for call, (when, stop) in zip(calls, stops, strict=True):
        command = [
            sys.executable,
            "-c",
            "import signal; signal.signal(2, signal.default_int_handler); " + opening + call,
        ]
        with subprocess.Popen(command, cwd=HERE.parents[3], stderr=subprocess.PIPE) as process:
            while sweeps() < when and process.poll() is None:
                time.sleep(0.1)
            live = sz.load(tmp_path)
            process.send_signal(stop)
            errors = process.communicate(timeout=120)[1]  # which waits for the workers too
        assert process.returncode == -stop, errors[-2000:]
        assert_same_draws(live, expected, live["posterior"].sizes["draw"])
    assert_same_draws(sz.resume(tmp_path, **QUIET), expected)


@pytest.mark.slow
def test_a_run_reloaded_in_a_new_process_forecasts_alike(store):
    code = f"import svm_zoo as sz; print(float(sz.forecast(sz.load({str(store)!r}), 3, 1).sum()))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert float(printed) == pytest.approx(float(sz.forecast(sz.load(store), 3, 1).sum()))


def test_a_stored_run_doubles_its_draws_towards_a_goal(model, undisturbed, tmp_path):
    with pytest.warns(UserWarning, match="not reached"):
        result = sz.fit(model, store=tmp_path, until_ess=500, max_sweeps=30, **SHORT | {"draws": 4})
    assert_same_draws(result, undisturbed, 8)


def customised(bound=50.0):
    with pm.Model() as model:
        tightness = pm.Exponential("tightness", scale=0.05)
        priors = sz.Priors(in_mean_variance=tightness)
        small.model(blocks={"only": ["output"]}, unclassified=[], priors=priors)
        pm.Potential("bound", pm.math.switch(model["B"].sum() < bound, 0, -np.inf))
    return model


@pytest.mark.slow
def test_a_customised_model_with_nuts_resumes_when_it_is_passed_again(tmp_path):
    sz.fit(customised(), store=tmp_path, **SHORT | {"draws": 3})
    with pytest.raises(ValueError, match=r"resume\(store, model\)"):
        sz.resume(tmp_path)
    with pytest.raises(ValueError, match="density of 'bound' differs"):
        sz.resume(tmp_path, customised(60.0))
    expected = sz.fit(customised(), **SHORT)
    assert_same_draws(sz.resume(tmp_path, customised(), draws=9, **QUIET), expected)


def test_another_model_data_or_scheme_is_refused(store, model):
    data = sz.transform(small.table(), {"returns": 5})
    others = {
        "their data differ": small.with_holes(small.model, data.assign(rate=data["rate"] + 1)),
        "density of 'P' differs": small.with_holes(
            small.model, data, priors=sz.Priors(stay_weight=11)
        ),
        "only one of the two has 'nu'": small.with_holes(small.model, data, shocks="student"),
    }
    for message, other in others.items():
        with pytest.raises(ValueError, match=message):
            sz.resume(store, other)
    with pytest.raises(ValueError, match="had other steps"):
        sz.resume(store, model, step=sz.steps(model, method="armh"))


def test_a_run_is_replaced_only_on_request_and_other_files_never(store, model):
    old = sz.load(store)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        sz.fit(model, store=store, **SHORT)
    with pytest.raises(FileExistsError, match="other files"):
        sz.fit(model, store=store.parent, overwrite=True, **SHORT)
    (store / "notes.txt").write_text("mine")
    with pytest.warns(UserWarning, match="agreement was not checked"):
        new = sz.fit(model, store=store, overwrite=True, keep=["h"], **SHORT)
    assert (store / "notes.txt").exists()
    assert list(new["posterior"].data_vars) == ["h"]
    assert sz.uncertainty(new).shape == (2, 9, 27, 2)
    with pytest.raises(ValueError, match="needs 'Sigma_h', which the run did not keep"):
        sz.impulse_responses(new, 2)
    with pytest.raises(ValueError, match="has been replaced"):
        sz.uncertainty(old)


def test_two_writers_cannot_share_a_store(store):
    with Folder(store).locked(), pytest.raises(BlockingIOError, match="Another process"):
        sz.resume(store, draws=9)


def test_a_newer_format_a_lost_file_and_an_empty_folder_are_named(store, tmp_path):
    (store / "posterior" / "h" / "c.1.0.0.0").unlink()
    with pytest.raises(ValueError, match=r"damaged.*h/c\.1\.0\.0\.0"):
        sz.load(store)
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 4
    (store / "zarr.json").write_text(json.dumps(root))
    for verb in sz.load, sz.resume:
        with pytest.raises(ValueError, match=r"format version 4.*Upgrade"):
            verb(store)
        with pytest.raises(ValueError, match="no run in"):
            verb(tmp_path / "absent")


def test_a_run_too_large_for_the_disk_is_refused_before_anything_is_written(model, tmp_path):
    with pytest.raises(ValueError, match="GB free on this disk"):
        sz.fit(model, store=tmp_path / "run", draws=10**12)
    assert not list(tmp_path.iterdir())


def test_a_run_exports_to_netcdf(store, tmp_path):
    result = sz.load(store)
    result.to_netcdf(str(tmp_path / "run.nc"))
    copy = az.from_netcdf(str(tmp_path / "run.nc"))
    for name in GROUPS:
        xr.testing.assert_equal(group(copy, name), group(result, name))
    xr.testing.assert_equal(sz.nowcast(copy), sz.nowcast(result))


@pytest.mark.parametrize("version", ["format-1", "format-2"])
def test_each_format_opens_whole_and_resumes(version, tmp_path):
    """Never write these stores again: they stand for the runs that users hold."""
    shutil.unpack_archive(HERE / f"{version}.zip", tmp_path)
    result, sums = sz.load(tmp_path), json.loads((HERE / f"{version}.json").read_text())
    for name in GROUPS:
        found = {key: float(x.sum()) for key, x in group(result, name).items()}
        if version == "format-1" and "is_prior" in found:
            found["is_prior"] -= 1  # outlier_bound, which that release only implied
        assert {x: found[x] for x in sums[name]} == pytest.approx(sums[name])
        added = {"layout_size", "period_number", "has_part", "has_always_zero"}
        assert found.keys() - sums[name].keys() <= added
    assert float(sz.nowcast(result, levels=True).sum()) == pytest.approx(sums["nowcast"])
    assert float(sz.impulse_responses(result, 3).sum()) == pytest.approx(sums["responses"])
    assert_same_draws(result, sz.resume(tmp_path, draws=10, **QUIET), 8)
