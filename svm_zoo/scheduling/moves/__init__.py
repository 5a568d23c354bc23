"""The custom steps that an SVMVAR can use, built from its equations: a file for each part."""

from collections.abc import Iterator

from svm_zoo.scheduling.moves import (
    classification,
    common_volatility,
    discrete_paths,
    idiosyncratic_volatility,
    impact,
    linear,
    mean,
    missing,
    ridges,
    tails,
)
from svm_zoo.scheduling.moves.context import Context, Offer


def offers(context: Context) -> Iterator[list[Offer]]:
    """Lists of offers, in the order of a sweep. The first in a list that fits the model is used."""
    volatilities = idiosyncratic_volatility, tails, common_volatility, classification
    for part in missing, mean, *volatilities, discrete_paths, impact, ridges, linear:
        for choices in part.offers(context):
            yield [offer for offer in choices if offer.serves or not context.baseline]
