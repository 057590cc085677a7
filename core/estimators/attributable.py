"""What attributable fractions need besides the risks in everyone."""

import numpy as np

from core.common import Floats
from core.estimators.estimator import Implementation, Parts
from core.estimators.sample import WeightedSample
from core.spec.estimands import Estimand

OWN_ARM, IF_REFERENCE = "under their own arm", "under the reference"


def attributable_parts(sample: WeightedSample, implementation: Implementation) -> Parts:
    """By arm: its people's part of everyone's risk, as they were treated and had they been given the reference."""
    parts: dict[str, list[Floats]] = {OWN_ARM: [], IF_REFERENCE: []}
    for arm, members in enumerate(sample.study.adherence.members):
        target = sample.target * members
        curves = implementation.compute(sample.aimed_at(target))
        size = target.sum(axis=1, keepdims=True) / sample.target.sum(axis=1, keepdims=True)
        for name, given in (OWN_ARM, arm), (IF_REFERENCE, 0):
            risks = curves[Estimand.TOTAL, (given,)]
            parts[name].append(np.where(size > 0, size * (risks[0] if risks.ndim == 3 else risks), 0))
    return parts
