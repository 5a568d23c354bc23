"""Whether h is a volatility, or has become a factor for the mean."""

import inspect
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from custom_steps.glue.graph import Model
from svm_zoo.analysis.draws import Draws
from svm_zoo.analysis.verdicts import CONVERGED, has_converged
from svm_zoo.data import checks
from svm_zoo.evaluation.robustness import fitted, refuse_another_run
from svm_zoo.model.joint import statement_of
from svm_zoo.model.now import MEAN, H, static_shape
from svm_zoo.model.recipe import built_again, can_be_built_again
from svm_zoo.model.results import Result
from svm_zoo.sampling.fit import fit
from svm_zoo.sampling.schedule import checked_model
from svm_zoo.sampling.store.folder import Folder
from svm_zoo.sampling.store.loading import with_model
from svm_zoo.sampling.store.recorded import as_recorded

LEAST_CORRELATION = 0.7  # the two paths then share half of their variance
REFERENCE = "the model without h in the mean"


def check_uncertainty(
    model: Model,
    result: Result,
    *,
    seed: int | None = None,
    reference: Result = None,
    **sampling: Any,
) -> xr.Dataset:
    """Set a fit's h beside the h that the variances alone give, which takes one more fit.

    h is persistent and enters the mean, so it can follow the business cycle in place of the
    volatility. Its "effects" are then only the cycle. The same model without h in the mean cannot
    do that.

    Along ``block`` the dataset has the ``correlation`` of the two posterior means; the series that
    their difference ``tracks`` most, with that ``tracking`` rank correlation; and
    ``is_volatility``, which needs a correlation of at least 0.7. The means themselves are ``h`` and
    ``h_from_variances`` (time, block). ``attrs["verdict"]`` says it in words, and
    ``attrs["converged"]`` whether both fits have converged.

    Parameters
    ----------
    model, result
        A model with a latent h, and its fit.
    seed, **sampling
        ``fit``'s options, for the second fit. With a ``store``, the same call goes on from there.
    reference
        That second fit, if you have it already.
    """
    checks.known_names("keyword", list(sampling), list(inspect.signature(fit).parameters)[1:])
    if "step" in sampling:
        raise ValueError("A `step` serves one model, and this fits another. Leave it out.")
    model = as_recorded(checked_model(model), result)
    draws = Draws(with_model(result, model))
    if draws.is_prior or not draws.has_latent_h:
        raise ValueError("This checks a latent h. Pass the result of `fit` for a model with one.")
    if reference is None and draws.has_effects:
        restricted = without_effects(model)
        store = sampling.pop("store", None)
        sampling["seed"] = seed
        if store is not None and not sampling.get("overwrite"):
            refuse_another_run(Folder(store), restricted, sampling)
        reference = fitted(restricted, REFERENCE, store, sampling)
    elif reference is not None and Draws(reference).has_effects:
        raise ValueError(f"reference must be a fit of {REFERENCE}. Leave it out to have one made.")
    return compared(draws, draws if reference is None else Draws(reference))


def without_effects(model: Model) -> Model:
    """The same model, in whose mean h is zero."""
    if can_be_built_again(model):
        return built_again(model, has_effects=False)
    # It was customised in PyMC, so only PyMC can copy it.
    if any(term.author and term.uses(H) for term in statement_of(model).terms[MEAN]):
        raise ValueError(
            "A term of your own puts h in the mean, and the model was customised in PyMC too, so "
            "it cannot be built again without that term. Fit it without the term yourself, and "
            "pass that result as `reference`."
        )
    return pm.do(model, {"A": np.zeros(static_shape(model["A"]))})


def compared(draws: Draws, reference: Draws) -> xr.Dataset:
    is_alike = reference.y.shape == draws.y.shape and list(reference.blocks) == list(draws.blocks)
    if not (is_alike and np.allclose(reference.y, draws.y, equal_nan=True)):
        raise ValueError(
            f"The fit of {REFERENCE} has other data or blocks. Make one with the same, and pass it "
            "as `reference`."
        )
    reference.require_h()
    h = _mean_of_h(draws)
    from_variances = _mean_of_h(reference)
    correlation = h.corrwith(from_variances)
    # What is left of h in a regression on the other, since their scales differ too.
    difference = _standardised(h) - correlation * _standardised(from_variances)
    data = pd.DataFrame(draws.spread_y, h.index)
    # By ranks, or a few periods such as those of 2020 would decide it.
    with warnings.catch_warnings(action="ignore"):  # of a difference that is zero
        each = np.array([data.corrwith(difference[k], method="spearman") for k in difference])
    each = np.nan_to_num(each)
    closest = np.abs(each).argmax(axis=1)
    found = xr.Dataset(
        {
            "correlation": ("block", correlation.to_numpy()),
            "tracks": ("block", draws.variables[closest]),
            "tracking": ("block", each[np.arange(draws.K), closest]),
            "is_volatility": ("block", correlation.to_numpy() >= LEAST_CORRELATION),
            "h": (("time", "block"), h.to_numpy()),
            "h_from_variances": (("time", "block"), from_variances.to_numpy()),
        },
        {"time": np.asarray(draws.time), "block": draws.blocks},
    )
    sentences = list(_in_words(found))
    if not has_converged(reference):
        sentences.append(f"The chains of {REFERENCE} have not converged, so this is rough.")
    converged = has_converged(draws) and has_converged(reference)
    return found.assign_attrs({"verdict": " ".join(sentences), CONVERGED: int(converged)})


def _mean_of_h(draws: Draws) -> pd.DataFrame:
    return pd.DataFrame(draws.mean(lambda chunk: chunk[H]))


def _standardised(paths: pd.DataFrame) -> pd.DataFrame:
    return (paths - paths.mean()) / paths.std()


def _in_words(check: xr.Dataset) -> Iterator[str]:
    blocks = [check.isel(block=k) for k in range(check.sizes["block"])]
    if check["is_volatility"].all():
        each = ", ".join(f"{x['block'].item()} {x['correlation'].item():.2f}" for x in blocks)
        yield f"h is a volatility: it correlates with the h that the variances alone give ({each})."
        return
    for x in (x for x in blocks if not x["is_volatility"]):
        yield (
            f"The h of {checks.listed([x['block'].item()])} is not a volatility: it correlates "
            f"only {x['correlation'].item():.2f} with the h that the variances alone give, and the "
            f"difference tracks {checks.listed([x['tracks'].item()])} "
            f"({x['tracking'].item():+.2f})."
        )
    yield (
        "Do not report its effects as those of uncertainty. Try more `lags`, a lower "
        "Priors(in_mean_variance=...), or more series in that block."
    )
