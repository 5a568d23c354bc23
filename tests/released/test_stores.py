"""A run stored by a release opens whole, and goes on under the model that it recorded."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import svm_zoo as sz
from svm_zoo.model.recipe import read_recipe
from svm_zoo.model.results import container, group
from svm_zoo.sampling.store.folder import Folder
from tests import small
from tests.released import snapshot, stores
from tests.released.snapshot import GROUPS, losses

pytestmark = [
    pytest.mark.wide,
    pytest.mark.versioned,
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
FOLDER = Path(__file__).parent / "format-1"
FINISHED = ["default", "svmvar_tic"]
EVERY = [*FINISHED, "tuning"]
QUIET = {"cores": 1, "progressbar": False}
FIRST_RELEASE = {
    "lags": 6,
    "intercept": True,
    "priors": replace(small.TIGHT_PRIORS, outlier_bound=math.inf),
}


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
    # Two settings that the release only implied are added at the end.
    recorded = {name: group(result, name) for name in GROUPS}
    recorded["constant_data"] = recorded["constant_data"].isel(setting=slice(-2))
    found = {
        "checksums": stores.checksums(container(recorded)),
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


@pytest.mark.parametrize("name", ["default"])
def test_a_result_with_no_layout_takes_its_order_from_the_matrices(store):
    earlier = {name: group(sz.load(store), name).load() for name in GROUPS}
    added = ["layout", "layout_size", "period_number", "part", "has_part"]
    earlier["constant_data"] = earlier["constant_data"].drop_vars(added)

    def forecast(**labels):
        groups = {k: x.isel(labels, missing_dims="ignore") for k, x in earlier.items()}
        return sz.forecast(container(groups), 3, seed=1)

    backwards = slice(None, None, -1)
    xr.testing.assert_allclose(forecast(variable=backwards, block=backwards), forecast())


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
def test_it_says_once_that_it_is_tuned_again_and_then_resumes_exactly(store, tmp_path_factory):
    twin = shutil.copytree(store, tmp_path_factory.mktemp("twin") / "run")
    with pytest.warns(UserWarning, match="steps have changed.*tuned again for 40"):
        sz.resume(store, draws=5, **QUIET)
    with pytest.warns(UserWarning, match="chains") as caught:
        in_two = sz.resume(store, draws=8, **QUIET)
    assert not any("tuned again" in str(x.message) for x in caught)
    in_one = sz.resume(twin, draws=8, **QUIET)
    xr.testing.assert_equal(*(group(x, "posterior").load() for x in (in_one, in_two)))


def built_again(store, **changes):
    data, _ = read_recipe(Folder(store).recipe())
    blocks = {"macro": ["macro_1"], "financial": ["financial_1"]}
    return sz.svmvar(data, blocks, unclassified=["unclassified_2"], **changes)


@pytest.mark.parametrize("name", ["default"])
def test_the_call_that_began_it_resumes_the_recorded_model(store):
    with pytest.warns(UserWarning, match="keeps the one that it recorded"):
        result = sz.resume(store, built_again(store), draws=6, **QUIET)
    assert (group(result, "posterior")["c"].diff("draw") != 0).all()


@pytest.mark.parametrize("name", ["default"])
def test_any_other_model_is_refused_with_the_settings_of_the_recorded_one(store):
    with built_again(store) as customised:
        pm.Potential("extra", -(customised["A"] ** 2).sum())
    with pytest.raises(ValueError, match=r"not the model.*intercept = True, own_lag_variance = "):
        sz.resume(store, customised, **QUIET)
    with pytest.raises(ValueError, match=r"not the model.*fitted with stay_weight = 10\."):
        sz.resume(store, built_again(store, priors=sz.Priors(stay_weight=3)), **QUIET)


@pytest.mark.parametrize("name", ["default"])
def test_a_bayes_factor_takes_it_with_the_recorded_model_alone(store):
    with pytest.raises(ValueError, match="fitted with lags = 6"):
        sz.bayes_factor(built_again(store, lags=5), sz.load(store))
    models = built_again(store), built_again(store, **FIRST_RELEASE)
    first, second = (sz.bayes_factor(x, sz.load(store), max_sweeps=0) for x in models)
    assert first["log_bayes_factor"] == pytest.approx(second["log_bayes_factor"].item())


@pytest.mark.parametrize("name", ["default"])
def test_it_resumes_with_its_model_built_again(store):
    model = built_again(store, **FIRST_RELEASE)
    posterior = group(sz.resume(store, model, draws=6, **QUIET), "posterior")
    assert posterior.sizes["draw"] == 6
    assert (posterior["c"].diff("draw") != 0).all()


@pytest.mark.parametrize("name", stores.SECOND_RELEASE)
def test_a_run_of_the_second_release_goes_on_under_its_own_priors(name, tmp_path):
    shutil.unpack_archive(FOLDER.with_name("format-2") / f"{name}.zip", tmp_path)
    held = json.loads((FOLDER.with_name("format-2") / f"{name}.json").read_text())
    model = stores.SECOND_RELEASE[name]()
    opened = sz.load(tmp_path, model)
    assert not list(losses(held["checksums"], stores.checksums(opened), "store"))
    assert stores.summaries(opened) == pytest.approx(held["summaries"])
    result = sz.resume(tmp_path, model, draws=6, **QUIET)
    assert group(result, "posterior").sizes["draw"] == 6
    settings = group(result, "constant_data")["setting"].values.tolist()
    assert "uncertainty_scale = 0.07" in settings
    assert "uncertainty_scale = 0.12" in model.coords["setting"]
