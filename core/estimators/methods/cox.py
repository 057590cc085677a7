"""The g-formula on one Cox model per cause, in continuous time."""

import numpy as np

from core.cohort.histories import Status
from core.common import CancelCheck, Floats, Groups
from core.estimators.estimator import EVERY_ESTIMAND, Curves, Estimator, Implementation, complete_totals
from core.estimators.sample import WeightedSample
from core.models.model import COX_MODELS, CoxPredictor
from core.person_time.exact_times import on_grid
from core.spec.estimands import Estimand, Strategy, separable_strategies
from core.spec.study_kinds import POINT_TREATMENT

_BLOCK_CELLS = 500_000
_RUN = 32  # times whose products are built up side by side with those of the other runs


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
                result[: len(acting), replicate, active] = _steps(
                    baselines[:, active], relative, shares, sample.check_cancelled
                )
    values = {acting: on_grid(result, times, study.grid) for acting, result in steps.items()}
    curves: Curves = {key: values[acting][:, 0] for key, acting in wanted.items()}
    curves |= {(Estimand.TOTAL_COMPETING, (arm,)): values[(arm,) * len(fits)][:, 1] for arm in range(arms)}
    return complete_totals(curves, arms)


def _steps(baselines: Floats, relative: Floats, shares: Floats, check_cancelled: CancelCheck) -> Floats:
    """The steps of each cause's risk, as (causes, times), from those of its baseline and its relative hazards."""
    causes, times = baselines.shape
    total, length = np.zeros((causes, times)), max(_BLOCK_CELLS // times, 16)
    may_pass_one = baselines.max(axis=1) @ relative > 1
    for is_capped, method in ((False, _by_runs), (True, _capped)):
        people = np.flatnonzero(may_pass_one == is_capped)
        for start in range(0, len(people), length):
            check_cancelled()
            block = people[start : start + length]
            total += method(baselines, relative[:, block], shares[block])
    return total


def _capped(baselines: Floats, relative: Floats, shares: Floats) -> Floats:
    """Where a person's steps at one time sum past 1, they are scaled to sum to 1."""
    summed = baselines.T @ relative
    surviving = np.ones_like(summed)
    np.cumprod((1 - summed[:-1]).clip(0), axis=0, out=surviving[1:])
    return np.asarray(baselines * ((shares * relative) @ (surviving / summed.clip(1)).T))


def _by_runs(baselines: Floats, relative: Floats, shares: Floats) -> Floats:
    """The same where none can. NumPy's running product takes one number at a time, so runs of times go side by side."""
    causes, times = baselines.shape
    runs = -(-times // _RUN)
    factors = np.zeros((runs * _RUN, causes + 1))
    factors[:, 0], factors[1:times, 1:] = 1, -baselines.T[:-1]
    by_place = factors.reshape(runs, _RUN, -1).swapaxes(0, 1).reshape(runs * _RUN, -1)
    surviving = (by_place @ np.vstack([np.ones(len(shares)), relative])).reshape(_RUN, runs, -1)
    for place in range(1, _RUN):
        surviving[place] *= surviving[place - 1]
    entering = np.ones((runs, len(shares)))
    np.cumprod(surviving[-1, :-1], axis=0, out=entering[1:])
    exposed = surviving.swapaxes(0, 1) @ (entering[:, None] * (shares * relative)).mT
    return np.asarray(baselines * exposed.reshape(-1, causes).T[:, :times])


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
