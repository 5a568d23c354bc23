import numpy as np
import pandas as pd
import pytest
from scipy import stats

import svm_zoo as sz
from custom_steps.glue.distributions import autoregression
from svm_zoo.analysis.restrictions import Restrictions
from svm_zoo.model.results import container, group, with_one_draw
from tests import small
from tests.results import GROUPS, fit_of, repeated, short_fit, strong

pytestmark = [
    pytest.mark.wide,
    pytest.mark.filterwarnings("ignore:Only .* draws carry", "ignore:.*explosive"),
]
DATE = "2001-03"


def impacts(result):
    """(draws, block, shock)."""
    found = sz.impulse_responses(result, 0, of="h").isel(horizon=0)
    return found.stack(each=("chain", "draw")).transpose("each", "block", "shock").to_numpy()


def with_shock(size, count):
    """Σ_h is the identity, and h's one innovation is this, in the first block at DATE."""
    h = np.zeros((28, 2))
    h[12, 0] = size
    return repeated(fit_of("switching"), count, Sigma_h=np.eye(2), Phi=0, Psi=0, h=h)


def angles(result):
    found = impacts(result)
    return np.arctan2(found[:, 1, 0], found[:, 0, 0])


def test_rotations_are_uniform_within_the_restrictions_and_keep_the_covariance():
    found = sz.identify(with_shock(2, 2000), events={"macro": {DATE: 1}}, seed=1)
    # 2 cos θ ≥ 1, of the half circle on which the shock raises its own h.
    assert stats.kstest(angles(found), stats.uniform(-np.pi / 3, 2 * np.pi / 3).cdf).pvalue > 0.001
    assert found["posterior"].attrs["share_kept"] == pytest.approx(2 / 3, abs=0.005)
    assert np.allclose(impacts(found) @ impacts(found).mT, np.eye(2))
    assert (impacts(found).diagonal(axis1=1, axis2=2) > 0).all()


def test_a_draw_counts_by_the_share_of_its_rotations_that_meet_the_restrictions():
    results = [with_shock(size, 500) for size in (0.5, 1.1, 6)]
    groups = {name: group(results[0], name) for name in GROUPS}
    h = np.concatenate([x["posterior"]["h"] for x in results], axis=1)
    posterior = group(with_shock(1, 1500), "posterior")
    mixed = container(groups | {"posterior": posterior.assign(h=posterior["h"].copy(data=h))})
    sizes = sz.identify(mixed, events={"macro": {DATE: 1}}, seed=1)["posterior"]["h"][0, :, 12, 0]
    weights = np.array([0, np.arccos(1 / 1.1), np.arccos(1 / 6)])
    shares = [float((sizes == x).mean()) for x in (0.5, 1.1, 6)]
    assert shares == pytest.approx(weights / weights.sum(), abs=0.01)


@pytest.mark.parametrize(
    ("variant", "horizons"), [("switching", 0), ("level with feedback", [0, 2])]
)
def test_every_draw_meets_signs_and_events_in_every_analysis(variant, horizons):
    result = repeated(fit_of(variant), 50, A=[[0.5, -0.3]], Phi=0.2, Sigma_h=np.diag([0.3, 0.2]))
    signs, events = (
        {"financial": {"returns": "-"}, "macro": {"output": "+"}},
        {"macro": {DATE: "+"}},
    )
    found = sz.identify(
        result, signs=signs, events=events, horizons=horizons, cumulative=True, seed=1
    )
    responses = sz.impulse_responses(found, 2, True).sel(horizon=horizons)
    assert (responses.sel(shock="financial", variable="returns") < 0).all()
    assert (responses.sel(shock="macro", variable="output") > 0).all()
    assert (sz.uncertainty_shocks(found).sel(shock="macro", time=DATE) >= 0).all()
    assert not np.allclose(impacts(found), impacts(result))
    for part in sz.variance_decomposition(found, 2), sz.historical_decomposition(found, draws=True):
        assert np.ptp(part.sel(shock="macro", variable="output").to_numpy(), axis=1).max() > 1e-3
    moved = [sz.forecast(found, 1, 1, shocks={"macro": x}, of="h") for x in (1, 0)]
    assert np.allclose((moved[0] - moved[1])[0, :, 0], impacts(found)[:, :, 0])


def test_an_instrument_finds_the_shock_that_it_measures(rng):
    result = strong("switching", 3)
    shocks, turn = sz.uncertainty_shocks(result)[0, 0].to_pandas(), 0.5
    true = shocks @ [-np.sin(turn), np.cos(turn)]
    other = (shocks @ [np.cos(turn), np.sin(turn)]).to_numpy()
    other = other - other.mean()
    instrument = -3 * (true - other * (true @ other) / (other @ other))
    found = sz.identify(result, instrument={"financial": instrument}, seed=1)
    assert np.allclose(sz.uncertainty_shocks(found).sel(shock="financial"), true)
    assert found["posterior"].attrs["instrument_correlation"] == pytest.approx(
        true.corr(instrument)
    )
    noise = pd.Series(rng.normal(size=30), small.table().index)
    with pytest.warns(UserWarning, match="instrument is weak"):
        sz.identify(result, instrument={"financial": noise})


def test_no_rotation_moves_an_exogenous_block():
    blocks = {"a": ["output"], "b": ["prices"], "c": ["returns"]}
    model = small.model(blocks=blocks, unclassified=[], block_exogenous="b")
    found = impacts(sz.identify(with_one_draw(model), signs={"a": {"c": "-"}}, seed=1))
    assert not found[:, 1, [0, 2]].any()
    assert found[0, 2, 0] < 0


def test_a_reordered_result_has_the_same_shocks(fitted):
    found = sz.identify(fitted, signs={"financial": {"macro": "+"}}, seed=1)
    turned = found.isel(block=[1, 0], other_block=[1, 0], missing_dims="ignore")
    assert np.allclose(impacts(turned), impacts(found))
    verdict = sz.diagnose(found).verdict
    assert "are kept" in verdict
    assert "from a fit that has not converged" in verdict
    assert (impacts(sz.stable_draws(found))[:, 0, 1] > 0).all()


QUARTERS = pd.Series(range(40), pd.period_range("2000Q1", periods=40, freq="Q"))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "Give `signs`"),
        ({"signs": {"financal": {"output": "-"}}}, "Did you mean 'financial'"),
        ({"signs": {"macro": {"output": "down"}}}, "'\\+' or '-'"),
        ({"signs": {"macro": "-"}}, "takes a mapping"),
        ({"events": {"macro": {"1987-10": 2}}}, "must be a date from 2000-04"),
        (
            {"events": {"macro": {DATE: 3}}, "signs": {"macro": {"financial": "+"}}},
            "meets this: the 'macro' shock is at least 3 s.d. at 2001-03. Weaken",
        ),
        (
            {"events": {"macro": {DATE: 1.9}, "financial": {DATE: 1.9}}},
            "any one of these: the 'macro' shock .*; the 'financial' shock",
        ),
        ({"instrument": {"macro": QUARTERS}}, "is quarterly, and the data are monthly"),
        ({"instrument": {"macro": [1, 2, 3]}}, "3 values and no dates"),
        ({"instrument": {"macro": np.ones(30)}}, "constant"),
        ({"instrument": {"macro": range(30), "financial": range(30)}}, "two instruments"),
    ],
)
def test_a_mistake_is_named(asked, message):
    with pytest.raises(ValueError, match=message):
        sz.identify(with_shock(2, 2), **asked)


def test_identified_shocks_take_no_order_and_no_more_restrictions():
    found = sz.identify(with_shock(2, 2), events={"macro": {DATE: "+"}})
    with pytest.raises(ValueError, match="no `order`"):
        sz.impulse_responses(found, 1, order=["financial", "macro"])
    with pytest.raises(ValueError, match="identified already"):
        sz.identify(found, events={"macro": {DATE: 1}})


@pytest.mark.slow
def test_a_fit_recovers_shocks_that_no_order_has(rng):
    impact, T = np.array([[0.3, 0.3], [-0.3, 0.3]]), 500
    shocks = rng.standard_normal((T, 2))
    shocks[[100, 200, 300, 400]] = [[0, 5], [5, 0], [0, 5], [5, 0]]
    h = autoregression(0.8, shocks @ impact.T)
    data = pd.DataFrame(rng.standard_normal((T, 16)) * np.exp(h / 2).repeat(8, axis=1))
    plain = {"lags": 0, "feedback_lags": 0, "uncertainty_lags": 1, "in_mean": "none"}
    blocks = {"a": list(range(8)), "b": list(range(8, 16))}
    model = sz.svmvar(data, blocks, impact="identity", idiosyncratic="constant", **plain)
    result = short_fit(model, 300, 200)

    def miss(found):
        return np.abs(np.median(impacts(found), axis=0) - impact).max()

    instrument = {"b": pd.Series(shocks[:, 1] + 0.5 * rng.standard_normal(T))}
    events = {"b": {100: 2, 300: 2}, "a": {200: 2, 400: 2}}
    assert miss(sz.identify(result, instrument=instrument, seed=1)) < miss(result) / 2
    assert miss(sz.identify(result, events=events, seed=1)) < miss(result) / 2


def test_a_common_rise_scales_every_identified_draw_alike():
    found = sz.identify(strong("switching", 400), signs={"financial": {"output": "+"}}, seed=1)
    plain, alike = (sz.impulse_responses(found, 0, of="h", rise=x) for x in (None, 0.1))
    own = np.diagonal(alike.to_numpy()[0, :, 0], axis1=1, axis2=2)
    assert own.min() < 0.05 * np.median(own), "some rotations leave almost no impact"
    assert np.exp(np.median(own, axis=0) / 2) == pytest.approx(1.1)
    assert np.allclose((alike / plain).std(("chain", "draw", "block")), 0)


def test_many_rotations_are_tried_in_batches_of_bounded_size(monkeypatch):
    sizes, margins = [], Restrictions.margins

    def counted(asked, chunk, factor, rotations):
        sizes.append(rotations.shape[1])
        return margins(asked, chunk, factor, rotations)

    monkeypatch.setattr(Restrictions, "margins", counted)
    asked = {"signs": {"financial": {"macro": "+"}}, "horizons": [0, 100], "seed": 1}
    result = strong("switching", 2, A=0)
    many, few = (sz.identify(result, rotations=x, **asked) for x in (5000, 300))
    assert sum(sizes) == 5300
    assert max(sizes) < 400
    shares = [x["posterior"].attrs["share_kept"] for x in (many, few)]
    assert shares[0] == pytest.approx(shares[1], abs=0.08)
    assert (impacts(many)[:, 0, 1] > 0).all()
