"""The ladder that ``fit`` runs to cross between modes."""

import math

from custom_steps.glue.graph import Model
from svm_zoo.model.joint import statement_of
from svm_zoo.model.now import UNCERTAINTY, E, Y
from svm_zoo.model.priors import Priors
from svm_zoo.model.recipe import recipe_of
from svm_zoo.sampling.tempering.ladder import Ladder
from svm_zoo.sampling.tempering.modes import Modes
from svm_zoo.sampling.tempering.prior_paths import Shrinkage

_TIGHTEST = 0.02  # the in_mean_variance of the last rung, at which the variances alone pin h


def prior_paths_of(model: Model) -> list[Shrinkage]:
    """A's prior tightens until h leaves the mean, and a loose prior of Ψ as far as the default."""
    statement = statement_of(model)
    priors = recipe_of(model).spec.priors
    try:
        if statement.kind != "latent":
            raise ValueError("it has no latent h")
        prior_paths = [Shrinkage.of(model, "A", 1)]
        is_loose = isinstance(priors.feedback_sd, float) and priors.feedback_sd > Priors.feedback_sd
        # Under leverage A and Ψ meet in one equation, and could not be integrated out apart.
        if is_loose and statement.uses(UNCERTAINTY, Y) and not statement.uses(UNCERTAINTY, E):
            limit = 2 * math.log(priors.feedback_sd / Priors.feedback_sd)
            prior_paths.append(Shrinkage.of(model, "Psi", 1, limit))
    except ValueError as error:
        raise ValueError(
            f"Tempering tightens the prior of uncertainty's effects, and cannot serve this model: "
            f"{error}. Leave out `tempering`."
        ) from None
    return prior_paths


def tempered(model: Model, keep: list[str] | None, modes: Modes) -> Ladder:
    variance = recipe_of(model).spec.priors.in_mean_variance
    height = max(math.log((variance if isinstance(variance, float) else 1.0) / _TIGHTEST), 3.5)
    return Ladder(model, prior_paths_of(model), height, keep, modes)
