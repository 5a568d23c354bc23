from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import svm_zoo as sz
from custom_steps.glue.base import Writer
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import jitter, reference
from svm_zoo.evaluation.non_centred import non_centred
from svm_zoo.evaluation.nuts import compare
from svm_zoo.storage.results import group
from tests import small
from tests.geweke import PRIORS


@pytest.mark.parametrize("variant", ["switching", "no lags", "three blocks", "svmvar", "csvm_pvar"])
def test_in_non_centred_coordinates_the_priors_are_standard_normal(variant, rng):
    twin = non_centred(small.EVERY[variant](small.table(13)))
    point = jitter(reference(twin).point, rng)
    for name in {"h", "eta", "B0_free"} & {variable.name for variable in twin.free_RVs}:
        key = twin.rvs_to_values[twin[name]].name
        point[key] = rng.standard_normal(point[key].shape)
        logp, value = Reader(twin, (pt.sum(twin.logp([twin[name]])), twin[name]))(point)
        assert logp == pytest.approx(stats.norm.logpdf(point[key]).sum(), abs=1e-5)
        assert Writer(twin, twin[name])(point, value)[key] == pytest.approx(point[key])


@pytest.fixture
def runs(fitted, rng):
    """Two runs of independent draws from one distribution."""

    def run():
        posterior = group(fitted, "posterior").isel(draw=np.zeros(500, int))[["c", "s"]]
        posterior = posterior.assign_coords(draw=np.arange(500))
        posterior["c"].values[:] = rng.standard_normal(posterior["c"].shape)
        posterior["s"].values[:] = rng.integers(2, size=posterior["s"].shape)
        statistics = xr.Dataset({"diverging": posterior["c"].isel(variable=0, drop=True) * 0})
        groups = {"posterior": posterior, "sample_stats": statistics}
        return xr.DataTree.from_dict(groups | {"constant_data": group(fitted, "constant_data")})

    return {"custom": run(), "nuts": run()}


@pytest.mark.parametrize(
    ("where", "name", "part", "change", "outcome", "words"),
    [
        ("posterior", "c", np.s_[:], 0, "agree", "NUTS agree"),
        ("posterior", "c", np.s_[..., 2], 0.4, "disagree", "disagree on c"),
        ("posterior", "c", np.s_[0], 2, "inconclusive", "NUTS did not converge on 'c'"),
        ("sample_stats", "diverging", np.s_[:, :50], 1, "inconclusive", "10% of NUTS's"),
    ],
)
def test_the_outcome_follows_the_evidence(runs, where, name, part, change, outcome, words):
    runs["nuts"][where][name].values[part] += change
    comparison = compare(runs, ["c"])
    assert comparison.outcome == outcome
    assert words in comparison.verdict
    assert outcome in sz.plot_nuts_comparison(comparison).get_suptitle()


@pytest.mark.long
@pytest.mark.parametrize("variant", ["svmvar_tic", "csvm_pvar_r1", "endogenous, 2, None"])
def test_the_custom_steps_agree_with_nuts(variant):
    data = small.table(20)
    priors = replace(PRIORS, persistence_variance=0.01, in_mean_variance=0.05)
    model = small.with_priors(variant, (data - data.mean()) / data.std(), priors)
    comparison = sz.compare_with_nuts(model, draws=600, tune=300, seed=1, progressbar=False)
    assert comparison.outcome == "agree", comparison
