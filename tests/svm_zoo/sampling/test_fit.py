import numpy as np
import pytest

import svm_zoo as sz
from svm_zoo.sampling.lengths import choose_lengths
from tests import small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def model():
    return small.model()


def h_of(model, **settings):
    settings = {"draws": 6, "tune": 5, "chains": 2, "cores": 1, "seed": 3} | settings
    return sz.fit(model, progressbar=False, **settings)["posterior"]["h"].values


@pytest.mark.parametrize("start_method", [None, "spawn"])
def test_one_seed_gives_the_same_draws_whatever_the_cores(model, start_method):
    assert np.array_equal(h_of(model), h_of(model, cores=2, start_method=start_method))


def test_seeds_and_chains_differ(model):
    h = h_of(model)
    assert (h[0] != h[1]).all()
    assert (h != h_of(model, seed=4)).all()


def test_thinning_keeps_every_third_sweep(model):
    assert np.array_equal(h_of(model, draws=2, thin=3), h_of(model)[:, 2::3])


@pytest.mark.parametrize("draws", [8, 9])
def test_a_goal_out_of_reach_stops_at_the_cap_with_evenly_spaced_draws(model, draws):
    with pytest.warns(UserWarning, match="not reached within max_sweeps=25"):
        doubled = h_of(model, draws=draws, until_rhat=1.0001, max_sweeps=25)
    plain = h_of(model, draws=2 * draws + 1)
    assert np.array_equal(doubled, plain[:, 1 + draws % 2 :: 2][:, :draws])


def test_a_goal_that_is_met_stops_the_run(model):
    assert np.array_equal(h_of(model, draws=8, until_rhat=100), h_of(model, draws=8))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"draws": 0}, "draws must be"),
        ({"thin": 0}, "thin must be"),
        ({"tune": -1}, "tune must be"),
        ({"cores": 0}, "cores must be"),
        ({"seed": 1.5}, "seed must be"),
        ({"until_rhat": 0.9}, "until_rhat must be"),
        ({"until_ess": 400}, "at least draws=400"),
        ({"max_sweeps": 3}, "max_sweeps must be"),
        ({"draws": 10**12}, "GB.*raise `thin`"),
    ],
)
def test_bad_settings_are_named(model, settings, message):
    with pytest.raises(ValueError, match=message):
        h_of(model, **settings)


def test_default_lengths_grow_with_the_model(model):
    economy = sz.simulate_economy(seed=1)
    large = sz.svmvar(economy.data, economy.blocks, unclassified=economy.unclassified)
    short, long = (choose_lengths(each, None, None, None) for each in (model, large))
    assert short.tune < long.tune
    assert short.thin < long.thin


@pytest.mark.parametrize("variant", small.VARIANTS)
def test_every_variant_fits_and_is_analysed(variant):
    data = small.table().reset_index(drop=True) * [1e-9, 1, 1e12, 1, 1]
    result = sz.fit(
        small.model(data, **small.VARIANTS[variant]), draws=8, tune=30, chains=2, cores=1, seed=1
    )
    assert np.isfinite(sz.impulse_responses(result, 2)).all()
    assert (sz.uncertainty(result) > 0).all()
    assert np.allclose(sz.classification(result).sum("block"), 1)
