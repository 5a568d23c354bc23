"""One set of responses less another: of two shocks, or of two models."""

import warnings

import numpy as np
import xarray as xr

from svm_zoo.analysis import units
from svm_zoo.analysis.labels import SAMPLE
from svm_zoo.analysis.responses import SOURCE
from svm_zoo.analysis.verdicts import joint_verdict
from svm_zoo.data import checks

DIFFERENCE = "difference"


def response_difference(
    first: xr.DataArray, second: xr.DataArray, *, paired: bool | None = None
) -> xr.DataArray:
    """Draws of some responses less others, for the labels that they share.

    Select one shock in each to compare two shocks. ``write_table`` gives the probability that the
    difference is negative, and ``plot_impulse_responses`` draws it.

    Responses from one fit are ``paired`` draw by draw. Those of two fits are not: the posteriors
    are independent, so each draw meets an arbitrary one, and the bands do not allow for the data
    that the models have in common. An answer knows its fit until you do arithmetic on it.
    """
    checks.known("paired", paired, (None, True, False))
    both = all(isinstance(x, xr.DataArray) and {*SAMPLE} <= {*x.dims} for x in (first, second))
    if not both or set(first.dims) != set(second.dims):
        raise ValueError("Pass two values of `impulse_responses`, with the same dims.")
    known, at_odds = units.shared([first, second])
    first, second, differ = _under_one_label(first, second)
    if paired is None:
        sources = [x.encoding.get(SOURCE) for x in (first, second)]
        paired = None not in sources and sources[0] == sources[1] and _same_draws(first, second)
        if differ and None in sources:
            warnings.warn(
                "These responses no longer know their fit, and are taken for independent. If they "
                "come from one fit, set paired=True.",
                stacklevel=2,
            )
    elif paired and not _same_draws(first, second):
        raise ValueError("Paired responses must hold the same chains and draws. Select them alike.")
    first, second = xr.align(first, second, exclude=SAMPLE)
    empty = [dim for dim, size in first.sizes.items() if not size]
    if empty:
        raise ValueError(
            f"The two share no {empty[0]}. Give them the same labels with .assign_coords()."
        )
    at_odds = [x for x in at_odds if x in np.ravel(first[units.series_dim(first)])]
    if at_odds:
        warnings.warn(f"The two have {checks.listed(at_odds)} in different units.", stacklevel=2)
    first = first.transpose(*SAMPLE, ...)
    values = second.transpose(*first.dims).to_numpy()
    if not paired:  # shuffled, since runs with one seed share their random numbers
        pooled = values.reshape(-1, *first.shape[2:])
        order = np.random.default_rng(0).permutation(len(pooled))
        values = pooled[np.resize(order, first.shape[:2])]
    found = (first - values).rename(DIFFERENCE)
    found.attrs = {k: x for k, x in (first.attrs | second.attrs).items() if k == "group"}
    found.attrs |= joint_verdict([first, second])
    found.encoding = {}
    return units.carrying(found.assign_attrs(paired=int(paired)), known)


def _same_draws(first: xr.DataArray, second: xr.DataArray) -> bool:
    return all(first.get_index(dim).equals(second.get_index(dim)) for dim in SAMPLE)


def _under_one_label(
    first: xr.DataArray, second: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray, bool]:
    """Two lone shocks or specifications that differ get one name. Also whether any did."""
    differ = False
    for name in (x for x in ("shock", "specification") if x in {*first.coords} & {*second.coords}):
        labels = [np.ravel(x[name]) for x in (first, second)]
        if len(labels[0]) == len(labels[1]) == 1 and labels[0][0] != labels[1][0]:
            label = f"{labels[0][0]} less {labels[1][0]}"
            coords = {name: [label] if name in first.dims else label}
            first = first.assign_coords(coords)
            second = second.assign_coords(coords)
            differ = True
    return first, second, differ
