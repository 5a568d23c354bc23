import numpy as np
import pymc as pm
import pytest

import svm_zoo as sz
from custom_steps.glue.base import KernelStep
from tests import small
from tests.results import short_fit

pytestmark = pytest.mark.wide


HOME, ABROAD = ["output", "prices"], ["rate", "returns"]


def economy(build=sz.svmvar, **options):
    blocks = {"home": HOME, "abroad": ABROAD}
    return build(small.table(), blocks, **{"lags": 2, "block_exogenous": "abroad"} | options)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"impact": "triangular"},
        {"loadings": "estimated", "shocks": "student", "tightness": "learned"},
        {"build": sz.zoo.svmvar},
        {"build": sz.zoo.csvm_pvar_f},
    ],
    ids=" ".join,
)
def test_nothing_at_home_moves_anything_abroad_and_the_steps_stay_fast(options):
    model = economy(**options)
    plain = {type(x) for x in sz.steps(economy(**options, block_exogenous=None)).methods}
    kinds = {type(x) for x in sz.steps(model).methods}
    assert all(issubclass(x, KernelStep) for x in kinds)
    assert {x.__name__ for x in plain - kinds} <= {"RowSwaps"}
    result, at_home = short_fit(model), ["home", *HOME]
    y, h = (
        sz.impulse_responses(result, 6, shocks=[*at_home, "abroad", "rate"], of=x) for x in "yh"
    )
    np.testing.assert_allclose(y.sel(shock=at_home, variable=ABROAD), 0, atol=1e-12)
    np.testing.assert_allclose(h.sel(shock=at_home, block="abroad"), 0, atol=1e-12)
    assert (y.sel(shock=["abroad", "rate"], variable=HOME, horizon=0) != 0).all()
    shares = sz.variance_decomposition(result, 6).sel(shock="home", variable=ABROAD)
    np.testing.assert_allclose(shares, 0, atol=1e-12)
    with pytest.raises(ValueError, match="order must start with 'abroad'"):
        sz.impulse_responses(result, 6, order=["home", "abroad"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unclassified": ["credit"]}, "either side of the border"),
        ({"block_exogenous": "abraod"}, "Did you mean 'abroad'"),
        ({"block_exogenous": ["home", "abroad"]}, "names every block"),
    ],
)
def test_a_border_that_cannot_be_drawn_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        economy(**options)


def test_a_users_term_may_not_cross_the_border():
    def slump(mask):
        return lambda now: pm.Normal("g", dims="block") * (now.y(1)[0] < -1) * np.array(mask)

    with pytest.raises(ValueError, match=r"lets the other blocks move.*\[1, 0\]"):
        economy(add_to_uncertainty=slump([1, 1]))
    assert "g" in economy(add_to_uncertainty=slump([1, 0])).named_vars
