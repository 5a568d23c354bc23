"""A term has the values and the gradient that PyTensor's compiled graph gives it."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.pytensorf import rewrite_pregrad

from custom_steps.glue.reader import Reader
from custom_steps.graphs.batching import Batch
from custom_steps.graphs.derivatives import with_gradients
from custom_steps.graphs.program import Program
from svm_zoo.model.guards import guarded
from svm_zoo.model.users_terms import refuse_changing_shapes

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
x, k = pt.tensor("x", shape=(3,)), pt.tensor("k", shape=(), dtype="int64")

STABILISED = {
    "softplus": lambda a: pt.log(1 + pt.exp(a)),
    "logistic": lambda a: pt.exp(a) / (1 + pt.exp(a)),
    "log logistic": lambda a: pt.log(pt.sigmoid(a)),
    "log of the rest": lambda a: pt.log(1 - pt.sigmoid(a)),
    "log of exp": lambda a: pt.log(pt.exp(a)),
    "log of a sum": lambda a: a - pt.log(pt.exp(a).sum()),
    "guarded power": lambda a: pt.switch(a > 0, a**1.5, 0),
    "guarded log": lambda a: pt.switch(a > 0, pt.log(a), -1),
    "guarded root": lambda a: pt.switch(a < 0, 0, pt.sqrt(a)),
    "switch times log": lambda a: pt.switch(a > 0, a, 0) * pt.log(a),
}
OF_ONE = {
    **STABILISED,
    "tanh": pt.tanh,
    "abs": abs,
    "root of a square": lambda a: pt.stack([pt.sqrt(a * a), a])[k],
    "scaled": lambda a: -2.5 * a,
    "cube": lambda a: a**3,
    "powers": lambda a: a ** np.arange(1, 4),
    "indicator": lambda a: (a < 0) * 1.5,
    "indicator of a root": lambda a: (pt.switch(a < 0, 0, pt.sqrt(a)) * pt.tanh(a) < 0) * 1.5,
    "clipped": lambda a: pt.clip(a, -1, 2),
    "reversed": lambda a: a[::-1],
    "picked": lambda a: a[[2, 0, 0]],
    "picked logs": lambda a: pt.log(a)[[1, 1, 1]],
    "stacked logs": lambda a: pt.stack([pt.log(a[0]), a[1], 1.0]),
    "overwritten log": lambda a: pt.log(a)[1:].set(a[:2]),
    "fixed mask": lambda a: a[np.array([True, False, True])].sum() + a,
    "cumulated": lambda a: a.cumsum(),
    "looked up": lambda a: a[k] + a,
    "row looked up": lambda a: pt.stack([pt.sqrt(a), a])[k],
    "column looked up": lambda a: pt.stack([a, -a], axis=1)[:, k],
    "mask": lambda a: a[a < 0].sum() + a,
    "slice": lambda a: a[:k].sum() + a,
}
OF_TWO = {
    "sum": lambda a, b: a + b,
    "product": lambda a, b: a * b,
    "larger": pt.maximum,
    "switch": lambda a, b: pt.switch(a < b, a, 0.5 * b),
    "guarded ratio": lambda a, b: pt.switch(pt.eq(b, 0), 0, a / b),
}


def random_expression(rng, depth):
    if not depth:
        return x, "x"
    ways = OF_ONE if rng.random() < 0.75 else OF_TWO
    name = rng.choice(list(ways))
    count = 1 if ways is OF_ONE else 2
    parts = [random_expression(rng, rng.integers(depth // 2, depth)) for _ in range(count)]
    words = ", ".join(words for _, words in parts)
    return ways[name](*(part for part, _ in parts)), f"{name}({words})"


def points(rng):
    """Ordinary ones, and ones at which exp overflows."""
    return rng.normal(size=(12, 3)) * np.repeat([1, 50, 900], 4)[:, None]


def compiled(*outputs):
    return pytensor.function([x, k], list(outputs), on_unused_input="ignore")


def assert_same_where_finite(found, expected, words):
    is_finite = np.isfinite(expected)
    found = np.broadcast_to(found, expected.shape)
    np.testing.assert_allclose(found[is_finite], expected[is_finite], 1e-6, 1e-9, err_msg=words)


def check_term(term, words, rng):
    values, indices = points(rng), rng.integers(-2, 2, 12)
    ours = guarded(term, "it", {})
    many = pt.tensor(shape=(12, 3)), pt.tensor(shape=(12,), dtype="int64")
    (found,) = Program([Batch({x: many[0], k: many[1]})(ours)], many)(values, indices)
    total = rewrite_pregrad(term.sum())
    theirs = compiled(term, pytensor.grad(total, x, disconnected_inputs="ignore"))
    expected, slopes = map(np.array, zip(*map(theirs, values, indices), strict=True))
    assert_same_where_finite(found, expected, words)

    gradient = with_gradients(ours.sum(), [x], k)
    is_finite = np.isfinite(expected).all(axis=1)
    found = np.array([gradient(*each)[1] for each in zip(values, indices, strict=True)])
    assert_same_where_finite(found[is_finite], slopes[is_finite], words)
    assert not np.isnan(found).any()


@pytest.mark.parametrize("seed", range(40))
def test_a_random_term_is_pytensors_or_is_refused(seed):
    rng = np.random.default_rng(seed)
    term, words = random_expression(rng, 3)
    term = term.astype("float64")
    if "slice(" in words or "mask(" in words.replace("fixed mask", ""):
        with pytest.raises(ValueError, match="length depends on values"):
            refuse_changing_shapes(term, [])
    else:
        refuse_changing_shapes(term, [])
        check_term(term, words, rng)


@pytest.mark.parametrize("name", [x for x in OF_ONE if x not in ("mask", "slice")])
def test_each_operation_alone_is_pytensors(name, rng):
    check_term(OF_ONE[name](x).astype("float64"), name, rng)


@pytest.mark.parametrize("name", STABILISED)
def test_so_is_anything_else_in_a_model(name, rng):
    """Such as a Deterministic or a Potential, which is no term."""
    with pm.Model() as model:
        free = pm.Normal("free", shape=3)
    read, theirs = Reader(model, STABILISED[name](free)), compiled(STABILISED[name](x))
    for value in points(rng):
        (expected,) = theirs(value, 0)
        assert np.isfinite(expected).all()
        assert read({"free": value}) == pytest.approx(expected, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("index", [3, -4])
@pytest.mark.parametrize(
    "term", [x[k], pt.stack([x, x])[:, k], x[k].set(0), x[k + np.zeros(2, int)]]
)
def test_an_index_out_of_range_is_refused_by_the_terms_name(term, index):
    many = pt.tensor(shape=(2,), dtype="int64")
    program = Program([Batch({k: many})(guarded(term, "add_to_mean=f", {}))], [x, many])
    program(np.ones(3), np.array([2, -3]))
    with pytest.raises(ValueError, match=r"add_to_mean=f has an index out of range.* 3 rows"):
        program(np.ones(3), np.array([0, index]))
