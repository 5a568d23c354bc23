import numpy as np
import pytest
import xarray as xr

from svm_zoo.studies.replication import readings
from svm_zoo.studies.replication.verdicts import (
    FAILS,
    HOLDS,
    UNKNOWN,
    Mixing,
    counted,
    from_draws,
    from_sample,
    is_of_its_size,
)

NAMES = ["INDPRO", "PAYEMS", "UNRATE"]


def draws(rng, means, by_chain=(0, 0, 0, 0)):
    values = rng.normal(means, 1, (4, 2000, 3)) + np.reshape(by_chain, (4, 1, 1))
    return xr.DataArray(values, {"variable": NAMES}, ("chain", "draw", "variable"))


@pytest.mark.parametrize(
    ("means", "verdict"), [([-2, -2, 0], HOLDS), ([-2, -0.5, 0], FAILS), ([2, 2, 2], FAILS)]
)
def test_a_shock_hurts_if_most_bands_lie_below_zero(rng, means, verdict):
    assert from_draws("", readings.hurts, draws(rng, means)).verdict == verdict
    assert from_draws("", readings.does_not_hurt, draws(rng, means)).verdict not in (
        verdict,
        UNKNOWN,
    )


def test_a_rise_in_unemployment_is_harm(rng):
    assert readings.hurts(readings.as_gains(draws(rng, [-2, 0, 2]))).true
    assert not readings.hurts(readings.as_gains(draws(rng, [-2, 0, -2]))).true


def test_chains_that_are_apart_tell_nothing_even_if_all_agree_with_the_claim(rng):
    finding = from_draws("", readings.hurts, draws(rng, -9, by_chain=(0, 0, 0, 3)))
    assert finding.verdict == UNKNOWN
    assert finding.rhat > 1.1
    assert finding.cause == "the chains disagree"


def test_a_claim_on_which_the_halves_differ_cannot_be_told(rng):
    finding = from_draws("", readings.hurts, draws(rng, -1.04, by_chain=(0.2, -0.2, 0.2, -0.2)))
    assert finding.verdict == UNKNOWN
    assert finding.rhat < 1.1
    assert finding.ess > 30
    assert "halves" in finding.cause


@pytest.mark.parametrize(
    ("mean", "mixing", "verdict"),
    [
        (1.0, Mixing(1, 99), HOLDS),
        (-1.0, Mixing(1, 99), FAILS),
        (0.3, Mixing(1, 99), UNKNOWN),
        (1.0, Mixing(1, 9), UNKNOWN),
        (1.0, Mixing(np.nan, np.nan), UNKNOWN),
    ],
)
def test_a_sample_must_differ_by_two_standard_errors(mean, mixing, verdict):
    assert from_sample("", "", mean + np.tile([-1, 1], 8), mixing).verdict == verdict


@pytest.mark.parametrize(
    ("ours", "published", "holds"),
    [(0.6, 24.3, False), (-1.9, -37, False), (20, 24.3, True), (-20, 24.3, False), (60, 24, False)],
)
def test_a_figure_holds_only_if_it_has_the_published_size(ours, published, holds):
    assert is_of_its_size(ours, published) == holds


def test_the_verdicts_are_counted_and_only_an_unknown_one_has_a_cause():
    gains = np.tile([-1, 1], 8)
    findings = [from_sample("", "", mean + gains, Mixing(1, 99)) for mean in (1, 1, -1, 0.3)]
    assert counted(findings) == "Of 4 findings, 2 hold, 1 do not, and 1 cannot be told."
    assert [bool(x.cause) for x in findings] == [False, False, False, True]
