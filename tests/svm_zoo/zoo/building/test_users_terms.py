"""A user's terms: their density, their refusals, and their way into files and stores."""

import pickle

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import svm_zoo as sz
from custom_steps.glue.reader import Reader
from custom_steps.glue.reference import jitter, reference
from svm_zoo.model.fingerprints import fingerprint
from svm_zoo.model.joint import statement_of
from tests import small
from tests.results import short_fit

pytestmark = [pytest.mark.wide, pytest.mark.filterwarnings("ignore::UserWarning")]
QUICK = {"draws": 4, "tune": 4, "chains": 2, "cores": 1, "seed": 1, "progressbar": False}


def model_with(data=None, **options):
    data = small.table().assign(dummy=np.arange(30) % 2) if data is None else data
    return small.model(data, unclassified=[], **options)


def test_the_density_is_that_of_the_three_equations_written_out(rng):
    model = model_with(
        add_to_mean=lambda now: (
            pm.Normal("a", dims="variable") * (now.y(2)[1] < 0) * now.h(1)[0] ** 2
        ),
        add_to_log_variance=lambda now: (
            pt.zeros(3)[1].set(pm.Normal("b") * now.x("dummy", 1)) + now.y(1) / 9
        ),
        add_to_uncertainty=lambda now: pt.stack([now.x("rate"), pm.Normal("g") * abs(now.e(2)[2])]),
    )
    point = jitter(jitter(reference(model).point, rng), rng)
    variables = (*model.free_RVs, model["B0"])
    v = dict(zip([x.name for x in variables], Reader(model, variables)(point), strict=True))
    z = (small.table() - small.table().mean()) / small.table().std()
    y, rate = z[["output", "prices", "returns"]].to_numpy(), z["rate"].to_numpy()
    h, e = np.vstack([np.zeros((2, 2)), v["h"]]), np.zeros((30, 3))
    of_y, of_h = 28 * np.linalg.slogdet(v["B0"])[1], stats.norm.logpdf(h[2], 0, 5**0.5).sum()
    for t in range(2, 30):
        mean = v["c"] + sum(v["B"][j] @ y[t - 1 - j] + v["A"][j] @ h[t - j] for j in (0, 1))
        mean += v["a"] * (y[t - 2, 1] < 0) * h[t - 1, 0] ** 2
        omega = v["eta"][t - 2] + h[t, [0, 0, 1]] + [0, v["b"] * ((t - 1) % 2), 0] + y[t - 1] / 9
        e[t] = v["B0"] @ (y[t] - mean) * np.exp(-omega / 2)
        of_y += (stats.norm.logpdf(e[t]) - omega / 2).sum()
        law = v["Phi"][0] @ h[t - 1] + v["Phi"][1] @ h[t - 2] + v["Psi"][0] @ y[t - 1]
        law += [rate[t], v["g"] * abs(e[t - 2, 2])]
        of_h += stats.multivariate_normal.logpdf(h[t], law, v["Sigma_h"]) * (t > 2)
    assert Reader(model, (model.logp(model["y"]), model.logp(model["h"])))(point) == pytest.approx(
        (of_y, of_h)
    )


def test_the_librarys_model_can_be_declared_and_gets_its_steps(rng):
    settings = {"lags": 1, "in_mean_lags": 0, "uncertainty_lags": 1, "feedback_lags": 0}
    ours = model_with(impact="identity", idiosyncratic="zero", **settings)
    declared = sz.declare(
        small.table(),
        small.BLOCKS,
        lambda now: (
            pm.Normal("B", shape=(1, 3, 3))[0] @ now.y(1)
            + pm.Normal("A", shape=(1, 3, 2))[0] @ now.h(0)
        ),
        lambda now: now.h(0)[[0, 0, 1]],
        lambda now: pt.dot(pm.Normal("Phi", shape=(1, 2, 2))[0], now.h(1)),
    )
    for name in "y", "h":
        found, expected = (
            Reader(x, x.logp(x[name]))(reference(ours).point) for x in (declared, ours)
        )
        assert found == pytest.approx(expected)
    assert [x[1:] for x in sz.steps(declared).assignments] == [
        x[1:] for x in sz.steps(ours).assignments
    ]


def in_a_prior(now):
    return pm.Normal("a", now.y(1), 1)


def with_a_potential(now):
    pm.Potential("penalty", -now.h(0).sum())
    return now.y(1)


def forgetful(now):
    pm.Normal("a")


@pytest.mark.parametrize(
    ("argument", "function", "message"),
    [
        ("mean", lambda now: now.h(0), r"shape \(2,\), and the mean needs \(3,\)"),
        ("mean", lambda now: pm.Normal("a", dims="block") * now.x("rate"), r"shape \(2,\)"),
        ("mean", lambda now: pm.Normal("a", dims="block") * now.y(1), "(?i)shape|broadcast"),
        (
            "mean",
            lambda now: pm.Normal("a", dims=("variable", "regressor")) @ now.h(0),
            "(?i)shape|dim",
        ),
        ("uncertainty", lambda now: pm.Normal("a") * now.x("rate"), "dims='block'"),
        ("mean", lambda now: now.y(0), "lag from 1"),
        ("mean", lambda now: now.y(1.0), "whole lag"),
        ("mean", lambda now: now.y(3), "Raise `lags` to 3"),
        ("mean", lambda now: now.y(1) * now.x("rate", 4), "Raise `lags` to 4"),
        ("uncertainty", lambda now: now.h(0), "lag from 1"),
        ("uncertainty", lambda now: now.e(-1)[:2], "lag from 0"),
        ("log_variance", lambda now: now.e(1), "only for h's equation"),
        ("mean", lambda now: now.y(1) * now.x("rat"), "Did you mean 'rate'"),
        ("mean", lambda now: now.y(1) * now.x("output", 1), r"through now\.y"),
        ("mean", lambda now: now.at(pm.Normal("a", dims="variable")), "Pass dims='time'"),
        ("mean", lambda now: pt.log(now.y(1)), "not finite at 2000-03"),
        ("log_variance", lambda now: now.y(1) / now.h(0)[0], "not finite"),
        ("mean", lambda now: (now.x("dummy") == 1) * now.y(1), r"pt\.eq"),
        ("mean", lambda now: (now.x("dummy") == 1) * 2.0 * now.y(1), r"pt\.eq"),
        ("mean", lambda now: pm.Normal.dist() * now.y(1), "no name"),
        ("mean", lambda now: pm.Normal("A") * now.y(1), "already exists"),
        ("mean", in_a_prior, "makes 'a' depend on `now`"),
        ("mean", with_a_potential, "makes 'penalty' depend on `now`"),
        ("mean", forgetful, "returns NoneType"),
    ],
)
def test_a_bad_term_is_refused_by_its_functions_name(argument, function, message):
    with pytest.raises(
        ValueError,
        match=f"(?s)add_to_{argument}={function.__name__} .*{message.removeprefix('(?i)')}",
    ):
        model_with(**{f"add_to_{argument}": function})


def test_other_bad_arguments_are_named():
    with pytest.raises(ValueError, match="add_to_mean must be a function"):
        model_with(add_to_mean=np.zeros(3))
    with pytest.raises(ValueError, match="'rate' has missing values at 2000-06"):
        model_with(
            small.table().assign(rate=lambda x: x["rate"].drop(x.index[5])),
            add_to_mean=lambda now: now.y(1) * now.x("rate"),
        )
    functions = lambda now: now.y(1), lambda now: now.y(1), lambda now: now.h(1)
    with pytest.raises(ValueError, match="Sigma_h must be symmetric and positive"):
        sz.declare(small.table(), small.BLOCKS, *functions, Sigma_h=-np.eye(2))
    with pytest.raises(ValueError, match="must be a 3 by 3 matrix"):
        sz.declare(small.table(), small.BLOCKS, *functions, B0=np.eye(2))


def test_a_term_that_ignores_now_is_the_same_in_every_period():
    model = model_with(add_to_log_variance=lambda now: np.ones(3))
    point = reference(model).point
    plain = model_with()
    assert Reader(model, model.logp(model["y"]))(point) == pytest.approx(
        Reader(plain, plain.logp(plain["y"]))(point | {"eta": point["eta"] + 1})
    )


def test_a_path_may_share_its_name_with_the_shocks():
    def named(name):
        return model_with(
            add_to_uncertainty=lambda now: (
                now.at(pm.Normal(name, dims=("time", "block"))) + now.e(1)[:2]
            )
        )

    clashing, other = named("e"), named("z")
    point = reference(other).point
    assert Reader(clashing, clashing.logp())(point | {"e": point["z"]}) == Reader(
        other, other.logp()
    )(point)


def slump(threshold=0.0, compare=pt.lt):
    return model_with(
        add_to_mean=lambda now: (
            compare(now.y(1)[0], threshold)
            * (pm.Normal("extra", 0, 0.2, dims=("variable", "block")) @ now.h(0))
        )
    )


def test_a_fit_carries_its_equations_and_a_file_asks_for_the_model(tmp_path):
    result = short_fit(slump())
    expected = sz.impulse_responses(result, 2)
    for copied in result.copy(), pickle.loads(pickle.dumps(result)):
        xr.testing.assert_equal(sz.impulse_responses(copied, 2), expected)
    xr.testing.assert_allclose(
        sz.impulse_responses(result.sel(draw=[3]), 2), expected.sel(draw=[3])
    )

    result.to_netcdf(path := tmp_path / "run.nc", engine="h5netcdf")
    assert sz.uncertainty(sz.load(path)).notnull().all()
    with pytest.raises(ValueError, match=r"sz\.load\(source, model\)"):
        sz.impulse_responses(sz.load(path), 2)
    xr.testing.assert_allclose(sz.impulse_responses(sz.load(path, slump()), 2), expected)
    with pytest.raises(ValueError, match="their equations differ"):
        sz.load(path, slump(0.5))


def test_a_result_of_plain_pymc_takes_its_model():
    with slump() as model:
        result = pm.sample(
            5, tune=5, chains=1, random_seed=1, progressbar=False, compute_convergence_checks=False
        )
    assert "diverging" not in result["sample_stats"]
    with pytest.raises(ValueError, match=r"sz\.load\(source, model\)"):
        sz.forecast(result, 2)
    assert sz.forecast(sz.load(result, model), 2).notnull().all()


def test_a_store_notices_a_change_that_no_data_point_would(tmp_path):
    first = sz.fit(slump(), store=tmp_path, **QUICK)
    assert sz.forecast(first, 1).notnull().all()
    with pytest.raises(ValueError, match=r"equations were written in PyMC.*resume\(store, model\)"):
        sz.resume(tmp_path)
    for other in slump(1e-6), slump(compare=pt.le):
        with pytest.raises(ValueError, match="their equations differ"):
            sz.resume(tmp_path, other)
    longer = sz.resume(tmp_path, slump(), draws=6, cores=1, progressbar=False)
    xr.testing.assert_allclose(
        sz.impulse_responses(longer, 1),
        sz.impulse_responses(sz.fit(slump(), **QUICK | {"draws": 6}), 1),
    )


def test_a_store_notices_a_turned_constraint(tmp_path):
    def constrained(compare):
        with model_with() as model:
            pm.Potential("bound", pt.switch(compare(model["h"].max(), 50), 0, -np.inf))
        return model

    sz.fit(constrained(pt.lt), store=tmp_path, **QUICK)
    with pytest.raises(ValueError, match="density of 'bound' differs"):
        sz.resume(tmp_path, constrained(pt.le))


def test_a_fingerprint_is_the_same_under_every_version():
    """Stores hold it."""

    def term(now):
        both = pt.concatenate([now.h(1), now.e(1)[:1]])
        return (
            pt.maximum(pm.Normal("w", dims=("block", "variable")) @ both, -0.3)
            * now.x("dummy") ** 2
            / (9 + both.sum())
        )

    assert fingerprint(statement_of(slump(0.1))) == "83b674185fddde81"
    assert fingerprint(statement_of(model_with(add_to_uncertainty=term))) == "5cc40c5e37ee0fdd"
