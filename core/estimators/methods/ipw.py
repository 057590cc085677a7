"""Inverse probability weighting of the cause-specific hazards."""

from core.estimators.estimator import EVERY_ESTIMAND, WEIGHT_MODELS, Curves, Estimator, Implementation
from core.estimators.fixed_time import seen_outcomes, weighted_mean
from core.estimators.sample import WeightedSample
from core.estimators.weights.baseline import fixed_time_weights
from core.estimators.weights.by_arm import weights_by_arm
from core.spec.estimands import Estimand
from core.spec.study_kinds import FIXED_TIME, POINT_TREATMENT, STRATEGIES, TIME_VARYING, TRIALS


def ipw(sample: WeightedSample) -> Curves:
    """The risks had everyone been given a, or followed strategy a, from that arm's own people with the weights Wₖ.

    - total: the weighted Aalen–Johansen estimate Σₖ Sₖ·ΣWₖYₖ / ΣWₖRₖ, and likewise for D and for either.
    - direct: 1 − Π_{j≤k} (1 − ΣVY / ΣV(R − D)), with Vₖ = Wₖ / Π_{j≤k} (1 − qⱼ(a)).
    - a / b: as the total, with each Yₖ multiplied by Π_{j≤k} (1 − qⱼ(b)) / (1 − qⱼ(a)).

    Curves are (replicates, intervals). See Young and others (2020), and Stensrud and others (2021, 2022).
    """
    curves = Curves()
    for arm, weights in enumerate(weights_by_arm(sample)):
        sums, direct = weights.sums, weights.without_competing_events()
        curves[Estimand.TOTAL, (arm,)] = curves[Estimand.SEPARABLE, (arm, arm)] = sums.incidence(sums.event)
        curves[Estimand.TOTAL_COMPETING, (arm,)] = sums.incidence(sums.competing)
        curves[Estimand.COMPOSITE, (arm,)] = sums.incidence(sums.competing + sums.event)
        curves[Estimand.DIRECT, (arm,)] = direct.incidence(direct.event)
        for other in (b for a, b in sample.study.mixed_strategies if a == arm):
            curves[Estimand.SEPARABLE, (arm, other)] = sums.incidence(weights.events_with_competing_hazard_of(other))
    return curves


def fixed_time_ipw(sample: WeightedSample) -> Curves:
    """The mean outcome had everyone been given a: ΣWY / ΣW over that arm's people.

    Curves are (replicates, 1). See Hernán and Robins (2020), chapter 12.
    """
    values, weights = seen_outcomes(sample), fixed_time_weights(sample)
    return {
        (Estimand.TOTAL, (arm,)): weighted_mean(values, weights * members)
        for arm, members in enumerate(sample.study.adherence.members)
    }


ESTIMATOR = Estimator(
    name="ipw",
    title="weighting",
    description="inverse probability weighting of the cause-specific hazards",
    rank=20,
    implementations={
        FIXED_TIME: Implementation(fixed_time_ipw, WEIGHT_MODELS, "inverse probability weighting"),
        **dict.fromkeys(
            (POINT_TREATMENT, TIME_VARYING, STRATEGIES, TRIALS), Implementation(ipw, (*WEIGHT_MODELS, "competing"))
        ),
    },
    estimands=EVERY_ESTIMAND,
    weight_sentences={
        Estimand.DIRECT: "For the direct effect it was also divided by the modelled probability of escaping "
        "{competing}.",
        Estimand.SEPARABLE: "For separable effects each event was weighted by the ratio of that "
        "probability{covariates} under the other arm to that under the person's own.",
    },
)
