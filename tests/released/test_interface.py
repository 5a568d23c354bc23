"""A program written against a release keeps working: today's interface holds each snapshot."""

import json
import re
from pathlib import Path

import pytest

from svm_zoo.evaluation import bayes_factors
from svm_zoo.evaluation.annealing import anneal
from tests.released import snapshot
from tests.released.snapshot import losses

pytestmark = [
    pytest.mark.wide,
    pytest.mark.versioned,
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
RELEASES = {x.stem: json.loads(x.read_text()) for x in Path(__file__).parent.glob("*.*.*.json")}

# The defaults that were corrected on purpose, each of which is in the changelog.
CORRECTED = {
    f"arguments / svm_zoo.{place} / default: {before!r} is now {after!r}"
    for place, before, after in [
        ("svmvar / intercept", "True", "None"),
        ("svmvar / lags", "6", "None"),
        ("Priors / own_lag_variance", "0.01", "0.25"),
        ("Priors / cross_lag_variance", "0.0025", "None"),
        ("Priors / lag_decay", "2.0", "1.0"),
        ("Priors / in_mean_variance", "0.05", "None"),
        ("Priors / persistence_variance", "0.04", "0.005"),
        ("Priors / uncertainty_extra_dof", "8.0", "3.0"),
        ("Priors / uncertainty_scale", "0.07", "0.12"),
        ("Priors / stay_weight", "10.0", "200.0"),
        ("generalised_responses / simulations", "100", "None"),
        ("write_report / levels", "False", "None"),
    ]
}
# What was taken out on purpose, which is in the changelog too. A user's part may add `shocks`.
REMOVED = re.compile(
    r".* / constant_data / has\(feature\) is gone"
    r"|.* / posterior / c\(variable\) is gone"
    r"|results / fit: constant_data / (coords / feature|variables / has) is gone"
    r"|results / fit: posterior / variables / c is gone"
    r"|arguments / svm_zoo.svmvar / shocks / choices is gone"
)


@pytest.mark.parametrize("part", snapshot.PARTS)
def test_nothing_released_is_lost(part, monkeypatch):
    monkeypatch.setattr(bayes_factors, "anneal", lambda *given: anneal(*given[:-1], 20))  # sweeps
    assert {"0.1.0", "0.2.0"} <= set(RELEASES)
    today = snapshot.PARTS[part]()
    lost = {x for release in RELEASES.values() for x in losses(release[part], today, part)}
    lost = {x for x in lost - CORRECTED if not REMOVED.fullmatch(x)}
    assert not lost, "\n".join(sorted(lost))


@pytest.mark.parametrize(
    ("today", "breaks"),
    [
        (lambda a, b=1, *, c=2: None, False),
        (lambda a=0, b=1, c=2, *, d=3: None, False),
        (lambda a, b=1: None, True),
        (lambda a, b=1, *, renamed=2: None, True),
        (lambda a, b=0, *, c=2: None, True),
        (lambda a, b, *, c=2: None, True),
        (lambda a, new=0, b=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, /, b=1, *, c=2: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
    ],
)
def test_only_changes_that_break_a_call_are_losses(today, breaks):
    released = snapshot.parameters(lambda a, b=1, *, c=2: None)
    assert any(losses(released, snapshot.parameters(today), "f")) == breaks
