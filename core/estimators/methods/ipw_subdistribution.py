"""Total effects by inverse probability weighting of the subdistribution hazards."""

import numpy as np

from core.common import share
from core.estimators.estimator import TOTALS, WEIGHT_MODELS, Curves, Estimator, Implementation
from core.estimators.sample import WeightedSample
from core.estimators.weights.by_arm import weights_by_arm
from core.spec.estimands import Estimand
from core.spec.study_kinds import POINT_TREATMENT


def ipw_subdistribution(sample: WeightedSample) -> Curves:
    """The risk had everyone been given a: 1 − Π_{j≤k} (1 − ΣWY / (ΣWR + kept)), over that arm's people.

    Those who had the other event earlier are `kept` in the risk set, with the weight that they had then. For the
    competing event the two swap roles. Curves are (replicates, intervals). See Young and others (2020).
    """
    curves = Curves()
    for arm, sums in enumerate(own.sums for own in weights_by_arm(sample)):
        undefined = np.isnan(sums.survival())
        roles = {Estimand.TOTAL: (sums.event, sums.competing), Estimand.TOTAL_COMPETING: (sums.competing, sums.event)}
        for estimand, (wanted, other) in roles.items():
            hazard = share(wanted, wanted + sums.surviving + other.cumsum(axis=1))
            curves[estimand, (arm,)] = np.where(undefined, np.nan, 1 - np.cumprod(1 - hazard, axis=1))
    return curves


ESTIMATOR = Estimator(
    name="ipw_subdistribution",
    title="weighting (subdistribution)",
    description="inverse probability weighting of the subdistribution hazards",
    rank=30,
    implementations={POINT_TREATMENT: Implementation(ipw_subdistribution, WEIGHT_MODELS)},
    estimands=TOTALS,
    objection_to_delayed_entry="its risk sets would lack those who had the other event before they could enter",
    weight_sentences={
        Estimand.TOTAL_COMPETING: "For subdistribution hazards, those who had the other event stayed in the risk set "
        "with the weight that they had then."
    },
)
