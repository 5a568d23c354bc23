"""Steps for a user's discrete paths, such as a regime, and for their transition matrices."""

from functools import partial

import custom_steps as cs
from custom_steps.basic.graph_ffbs import GraphFFBS
from custom_steps.glue.graph import is_a
from svm_zoo.model.offers import Context, Offer, Offers


def offers(context: Context) -> Offers:
    e = context.e
    for path in context.model.free_RVs:
        is_markov = is_a(path, cs.MarkovChains)
        if not (is_markov or (path.dtype != "float64" and context.shape(path)[:1] == (e.T,))):
            continue
        if path not in context.served:
            by_period = {} if context.h is None else {context.h: e.h_log_densities()}
            step = partial(GraphFFBS, path, by_period=by_period)
            yield [Offer("forward filtering, backward sampling", step, None, (path,))]
        for P in context.behind(*path.owner.inputs) if is_markov else ():
            if P not in context.served:
                conjugate = partial(cs.DirichletTransitions, P, states=path)
                yield [Offer("conjugate", conjugate, {P: [path]}, (P,))]
