"""A run stored by a release opens whole, and goes on under the model that it recorded."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.model.recipe import read_recipe
from svm_zoo.sampling.results import group
from svm_zoo.storage.folder import Folder
from tests.released import snapshot, stores
from tests.released.snapshot import losses

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FOLDER = Path(__file__).parent / "format-1"
FINISHED = ["default", "svmvar_tic"]
EVERY = [*FINISHED, "tuning"]
QUIET = {"cores": 1, "progressbar": False}


@pytest.fixture
def store(name, tmp_path):
    shutil.unpack_archive(FOLDER / f"{name}.zip", tmp_path)
    return tmp_path


@pytest.fixture
def held(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


@pytest.mark.parametrize("name", EVERY)
def test_a_store_opens_whole(store, held):
    result = sz.load(store)
    found = {
        "checksums": stores.checksums(result),
        "labels": snapshot.labels(group(result, "posterior")),
        "settings": group(result, "constant_data")["setting"].values.tolist(),
    }
    assert not list(losses({key: held[key] for key in found}, found, "store"))


@pytest.mark.parametrize("name", FINISHED)
def test_its_analysis_gives_the_released_answers(store, held):
    result = sz.load(store)
    assert stores.summaries(result) == pytest.approx(held["summaries"])
    assert np.isfinite(sz.forecast(result, 2, seed=1)).all()
    assert list(sz.diagnose(result).summary.index[:2]) == ["h", "responses"]


@pytest.mark.parametrize("name", ["tuning"])
def test_a_run_stopped_while_tuning_says_that_it_is_unfinished(store):
    with pytest.warns(UserWarning, match="0 of 4 draws"):
        assert not group(sz.load(store), "posterior").attrs["finished"]


@pytest.mark.parametrize("name", EVERY)
def test_it_resumes_under_the_model_that_it_recorded(store, held):
    before = group(sz.load(store), "posterior").load()
    kept = before.sizes["draw"]
    result = sz.resume(store, draws=8, **QUIET)
    after = group(result, "posterior").load()
    assert (after.sizes["chain"], after.sizes["draw"], after.attrs["finished"]) == (2, 8, 1)
    xr.testing.assert_equal(after[list(before)].isel(draw=slice(kept)), before)
    xr.testing.assert_equal(group(sz.load(store), "posterior").load(), after)

    new = after.isel(draw=slice(kept, None))
    assert all(np.isfinite(x).all() for x in new.values())
    assert (new["c"].diff("draw") != 0).all(), "the recorded model has a free intercept"
    assert (new["h"].std("draw") > 0).all()
    assert set(held["settings"]) <= set(group(result, "constant_data")["setting"].values)
    assert np.isfinite(list(stores.summaries(result).values())).all()
    assert len(sz.diagnose(result).steps)


@pytest.mark.parametrize("name", ["default"])
def test_it_resumes_with_its_model_built_again(store):
    data, _ = read_recipe(Folder(store).recipe())
    blocks = {"macro": ["macro_1"], "financial": ["financial_1"]}
    model = sz.svmvar(data, blocks, unclassified=["unclassified_2"], intercept=True)
    posterior = group(sz.resume(store, model, draws=6, **QUIET), "posterior")
    assert posterior.sizes["draw"] == 6
    assert (posterior["c"].diff("draw") != 0).all()
