"""Separable effects by weights that lean on the event's model, where `ipw` leans on the competing event's."""

from core.common import note
from core.estimators.estimator import WEIGHT_MODELS, Curves, Estimator, Implementation
from core.estimators.sample import WeightedSample
from core.estimators.weights.baseline import BaselineWeights
from core.spec.estimands import Estimand, separable_strategies
from core.spec.study_kinds import POINT_TREATMENT


def ipw_event_model(sample: WeightedSample) -> Curves:
    """The risk under a / b, from the people of arm b.

    It is the weighted Aalen–Johansen estimate, with each Yₖ multiplied by
    pₖ(a) / pₖ(b) · Π_{j<k} (1 − pⱼ(a)) / (1 − pⱼ(b)).

    Curves are (replicates, intervals). See Stensrud and others (2022).
    """
    curves = Curves()
    for a, b in separable_strategies(sample.study.arms):
        own = BaselineWeights(sample, b)
        curves[Estimand.SEPARABLE, (a, b)] = own.sums.incidence(
            own.sums.event if a == b else own.events_with_event_hazard_of(a)
        )
    return curves


_WIDE_LIMITS = (
    "In simulations, 95% limits for an indirect effect by weighting on the event's model were wider than they "
    "need be: they held the truth in up to 99% of cohorts."
)
ESTIMATOR = Estimator(
    name="ipw_event_model",
    title="weighting (event model)",
    description="inverse probability weighting by the event model",
    rank=40,
    implementations={POINT_TREATMENT: Implementation(ipw_event_model, (*WEIGHT_MODELS, "event"))},
    estimands=(Estimand.SEPARABLE,),
    weight_sentences={
        Estimand.SEPARABLE: "In weighting by the event model, each event was weighted by the ratio of its modelled "
        "probability, without {competing}, under the other arm to that under the person's own."
    },
    coverage_notes={Estimand.SEPARABLE: note("wide_limits", _WIDE_LIMITS)},
)
