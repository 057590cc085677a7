"""The g-formula on one Cox model per cause, in continuous time."""

import numpy as np

from core.cohort.histories import Status
from core.common import Groups
from core.estimators.estimator import EVERY_ESTIMAND, Curves, Estimator, Implementation, complete_totals
from core.estimators.product_limit import mean_steps
from core.estimators.sample import WeightedSample
from core.models.model import COX_MODELS, CoxPredictor
from core.person_time.exact_times import on_grid
from core.spec.estimands import Estimand, Strategy, separable_strategies
from core.spec.study_kinds import POINT_TREATMENT


def cox(sample: WeightedSample) -> Curves:
    """The risk under a / b: the population's mean of Σₜ dΛ(t | a)·Π_{s<t} (1 − dΛ(s | a) − dΓ(s | b)).

    Λ and Γ are the cumulative hazards of the event and the competing event, by Breslow's estimate. The total effect
    has b = a, and the direct effect Γ = 0. Survival is this product, never an exponential.

    Curves are (risks and areas, replicates, intervals). See Ozenne and others (2020).
    """
    study, profile = sample.study, sample.study.models[COX_MODELS[Status.EVENT]].profile
    people, weights = Groups([profile], len(profile)).merge(sample.target)
    fits: list[CoxPredictor] = [sample.predictor(name) for name in COX_MODELS.values() if name in study.models]
    relatives = [fit.relative_hazards(people) for fit in fits]
    times, arms = study.exact_times.event_times(), study.arms
    # For each curve, the arm under which each cause acts. Without a second, the competing event is eliminated.
    wanted: dict[tuple[Estimand, Strategy], Strategy] = {
        (Estimand.SEPARABLE, pair): pair[: len(fits)] for pair in separable_strategies(arms)
    }
    wanted |= {(Estimand.DIRECT, (arm,)): (arm,) for arm in range(arms)}
    steps = {acting: np.zeros((2, len(weights), len(times))) for acting in wanted.values()}
    for replicate, own in enumerate(weights):
        drawn = np.flatnonzero(own)
        for acting, result in steps.items():
            baselines = np.array([fit.steps[replicate] for fit in fits[: len(acting)]])
            relative = np.array([each[replicate, arm, drawn] for each, arm in zip(relatives, acting, strict=False)])
            active = np.flatnonzero(baselines.any(axis=0))
            if not len(drawn) or np.isnan(relative).any() or np.isnan(baselines).any():
                result[:, replicate] = np.nan
            elif len(active):
                shares = own[drawn] / own.sum()
                result[: len(acting), replicate, active] = mean_steps(
                    baselines[:, active], relative, shares, sample.check_cancelled
                )
    values = {acting: on_grid(result, times, study.grid) for acting, result in steps.items()}
    curves: Curves = {key: values[acting][:, 0] for key, acting in wanted.items()}
    curves |= {(Estimand.TOTAL_COMPETING, (arm,)): values[(arm,) * len(fits)][:, 1] for arm in range(arms)}
    return complete_totals(curves, arms)


ESTIMATOR = Estimator(
    name="cox",
    title="Cox standardization",
    description="standardization over one Cox model per cause, with Breslow's ties and product-limit survival",
    rank=70,
    implementations={POINT_TREATMENT: Implementation(cox, ("cox",))},
    estimands=EVERY_ESTIMAND,
    is_continuous=True,
    is_plug_in=True,
    extrapolates=True,
)
