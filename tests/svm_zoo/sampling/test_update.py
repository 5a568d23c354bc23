import pickle

import numpy as np
import pymc as pm
import pytest

import svm_zoo as sz
from custom_steps.glue.reader import Reader
from svm_zoo.analysis.draws import Chunk, Draws
from svm_zoo.analysis.residuals import residuals
from svm_zoo.model.joint import find_equations
from svm_zoo.model.results import group, has_data_of
from svm_zoo.sampling.goal import DEFAULT_ESS, worst
from svm_zoo.sampling.warm_starts import warm_points
from tests import small
from tests.monte_carlo import LIMIT
from tests.proofs.test_whole_posteriors import LAGS, correlated_table, gaps
from tests.results import fit_of, short_fit

pytestmark = [
    pytest.mark.wide,
    pytest.mark.filterwarnings("ignore:The chains|Missing values|There are too few"),
]
QUIET = {"cores": 1, "seed": 2, "progressbar": False}
LONGER = small.table(33)


@pytest.mark.slow
def test_it_gives_the_posterior_of_a_fresh_fit():
    data, priors = correlated_table(60), sz.Priors(persistence_variance=0.001)
    data.iloc[-1, 0] = 12  # which changes the scale

    def model(table):
        blocks = {"x": ["a", "b"], "z": ["c"]}
        return sz.svmvar(table, blocks, impact="triangular", priors=priors, **LAGS)

    how = {"chains": 2, "tune": 400, **QUIET}
    old, fresh = sz.fit(model(data[:-3]), draws=20, **how), sz.fit(model(data), draws=1500, **how)
    new = sz.update(old, data, draws=1500, **QUIET | {"seed": 3})
    kept = [
        group(x, "posterior")[["h", "A", "B", "m"]].isel(time=[0, -4, -1]) for x in (new, fresh)
    ]
    assert gaps(*kept).max() < LIMIT


def test_it_is_the_new_tables_model_with_the_old_lengths(fitted):
    new = sz.update(fitted, LONGER.iloc[:, ::-1], **QUIET)
    assert has_data_of(small.model(LONGER), new)
    again = sz.update(new, small.table(34), chains=3, **QUIET)["posterior"]
    assert (again.sizes["chain"], again.sizes["draw"], again.sizes["time"]) == (3, 20, 32)
    assert new["posterior"].attrs["tuning_steps"] == again.attrs["tuning_steps"] == 5


def test_a_run_with_effective_draws_to_spare_is_updated_in_fewer_sweeps_and_converges():
    def model(table):
        return sz.zoo.homoskedastic_var(table, variables=["output", "rate"], lags=1)

    old = sz.fit(model(small.table(60)[:-1]), **QUIET)
    new = sz.update(old, small.table(60), **QUIET)
    sweeps = [x["posterior"].sizes["draw"] * x["posterior"].attrs["thin"] for x in (old, new)]
    assert sweeps[1] < sweeps[0] / 2
    assert sz.diagnose(new).converged
    assert worst(sz.diagnose(new))[1] >= DEFAULT_ESS
    assert sz.update(old, small.table(60), tune=5, **QUIET)["posterior"].sizes["draw"] == 500


@pytest.mark.parametrize("variant", ["intercept", "learned, with zeros"])
def test_a_start_on_another_scale_has_the_same_shocks(variant):
    old = fit_of(variant)
    ends, scale = group(old, "posterior").isel(draw=-1), old["constant_data"]["scale"]
    model, ratio = small.EVERY[variant](small.table()), np.linspace(0.5, 3, len(scale))
    for name in "y_data", "y_initial":
        model[name].set_value(model[name].get_value() * ratio)
    model["scale"].set_value(scale.to_numpy() / ratio)
    e = find_equations(model)
    shocks, innovations = Reader(model, (e.e, e.innovations()))(warm_points(model, ends, scale)[0])
    expected = residuals(Chunk(Draws(old), 0, slice(9, 10)))
    assert shocks == pytest.approx(expected.standardised[0])
    assert innovations == pytest.approx(expected.uncertainty[0, 1:])


def test_a_store_that_kept_little_is_updated_and_left_as_it_is(tmp_path):
    short = {"draws": 8, "tune": 8, "chains": 2, **QUIET}
    sz.fit(small.EVERY["aggregates"](small.table()), store=tmp_path / "old", keep=["h"], **short)
    files = {x: x.read_bytes() for x in (tmp_path / "old").rglob("*") if x.is_file()}
    table = small.with_quarters(lambda data, **_: data, LONGER)
    with pytest.warns(UserWarning, match="not checked"):
        sz.update(tmp_path / "old", table, store=tmp_path / "new", **QUIET)
    assert sz.uncertainty(sz.load(tmp_path / "new")).shape == (2, 8, 31, 2)
    assert files == {x: x.read_bytes() for x in (tmp_path / "old").rglob("*") if x.is_file()}
    with pytest.raises(ValueError, match="did not keep"):
        sz.update(sz.load(tmp_path / "old"), table)


def test_an_identification_is_not_dropped_in_silence(fitted):
    found = sz.identify(fitted, signs={"financial": {"financial": "+"}}, seed=1)
    with pytest.raises(ValueError, match="then `identify` that"):
        sz.update(found, LONGER)


def test_a_users_terms_go_on_and_a_customised_model_is_asked_for():
    model = small.model(add_to_mean=lambda now: pm.Normal("g", 0, 0.1) * now.y(1) ** 2)
    result = short_fit(model)
    assert "g" in sz.update(result, LONGER, **QUIET)["posterior"]
    with pytest.raises(ValueError, match=r"update\(result, model\)"):
        sz.update(pickle.loads(pickle.dumps(result)), LONGER)

    def customised(table):
        with small.model(table) as model:
            pm.Normal("survey", model["h"][0, 0], 1, observed=0.5)
        return model

    with pytest.raises(ValueError, match="customised"):
        sz.update(result := short_fit(customised(small.table())), LONGER)
    assert "survey" in sz.update(result, customised(LONGER), **QUIET)["observed_data"]


def test_a_table_that_is_no_update_is_named(fitted):
    with pytest.raises(ValueError, match="shares no period"):
        sz.update(fitted, small.table(90).iloc[50:])
    with pytest.raises(ValueError, match="Did you mean 'draws'"):
        sz.update(fitted, LONGER, draw=3)
    with pytest.warns(UserWarning, match="'rate' have changed by more"):
        sz.update(fitted, LONGER.assign(rate=100 * LONGER["rate"]), draws=2, **QUIET)
    with pytest.warns(UserWarning, match="no new period"):
        sz.update(fitted, small.table(), draws=2, **QUIET)


def test_a_warning_points_at_the_users_line(fitted):
    with pytest.warns(UserWarning, match="too few draws") as caught:
        sz.update(fitted, LONGER, draws=2, **QUIET)
    assert {x.filename for x in caught if x.category is UserWarning} == {__file__}


def test_the_report_gives_the_revision_at_the_old_samples_end(fitted, tmp_path):
    new = sz.update(fitted, LONGER, **QUIET)
    now, before = (sz.uncertainty(x).median(("chain", "draw")) for x in (new, fitted))
    change = float((now / before - 1).sel(block="macro")[-1])
    sz.write_report(new, tmp_path / "report.html", horizon=2)
    said = f"revised macro uncertainty in June 2002 by {change:+.1%}".replace("-", "−")
    assert said in (tmp_path / "report.html").read_text("utf-8")


def test_a_gap_in_an_answer_is_not_called_an_overflow(fitted):
    found = sz.uncertainty(fitted)
    for lost, is_noted in (np.s_[:, :, -1], False), (np.s_[0, 0, -1], True):
        (gappy := found.copy())[lost] = np.nan
        title = sz.plot_uncertainty(gappy).legends[0].get_title().get_text()
        assert ("overflow" in title) == is_noted
