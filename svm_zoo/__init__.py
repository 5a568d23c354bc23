"""Stochastic-volatility-in-mean VARs for PyMC."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Names load on first use, so that the command line answers without importing PyMC.
_HOMES = {
    "Priors": "model.priors",
    "classification": "analysis.states",
    "compare_with_nuts": "evaluation.nuts",
    "diagnose": "analysis.diagnosis",
    "fit": "fitting",
    "impulse_responses": "analysis.responses",
    "plot_classification": "plots.states",
    "plot_diagnosis": "plots.diagnosis",
    "plot_impulse_responses": "plots.responses",
    "plot_nuts_comparison": "plots.nuts",
    "plot_uncertainty": "plots.states",
    "read_table": "data.tables",
    "simulate_economy": "data.economies",
    "steps": "sampling.schedule",
    "svmvar": "model.builder",
    "transform": "data.transformations",
    "uncertainty": "analysis.states",
}
__all__ = [*_HOMES, "zoo"]

if TYPE_CHECKING:
    from svm_zoo import zoo as zoo
    from svm_zoo.analysis.diagnosis import diagnose as diagnose
    from svm_zoo.analysis.responses import impulse_responses as impulse_responses
    from svm_zoo.analysis.states import classification as classification
    from svm_zoo.analysis.states import uncertainty as uncertainty
    from svm_zoo.data.economies import simulate_economy as simulate_economy
    from svm_zoo.data.tables import read_table as read_table
    from svm_zoo.data.transformations import transform as transform
    from svm_zoo.evaluation.nuts import compare_with_nuts as compare_with_nuts
    from svm_zoo.fitting import fit as fit
    from svm_zoo.model.builder import svmvar as svmvar
    from svm_zoo.model.priors import Priors as Priors
    from svm_zoo.plots.diagnosis import plot_diagnosis as plot_diagnosis
    from svm_zoo.plots.nuts import plot_nuts_comparison as plot_nuts_comparison
    from svm_zoo.plots.responses import plot_impulse_responses as plot_impulse_responses
    from svm_zoo.plots.states import plot_classification as plot_classification
    from svm_zoo.plots.states import plot_uncertainty as plot_uncertainty
    from svm_zoo.sampling.schedule import steps as steps


def __getattr__(name: str) -> Any:
    if name == "zoo":
        return import_module("svm_zoo.zoo")
    if name not in _HOMES:
        raise AttributeError(f"module 'svm_zoo' has no attribute {name!r}")
    return getattr(import_module(f"svm_zoo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
