"""The changes to an analysis that put the propensity score to another use."""

import re
from typing import Literal

from core.spec.analysis import Analysis
from core.spec.expressions.syntax import quote_name
from core.spec.specification import PROPENSITY

ScoreUse = Literal["weights", "strata", "pairs", "covariate"]


def _adjusted(analysis: Analysis) -> tuple[str, str]:
    """The model of the outcome, and its formula with the propensity score in place of the covariates."""
    treatment, score = quote_name(analysis.treatment.column), f"spline({PROPENSITY}, df=3)"
    if analysis.kind.has_follow_up:
        return "event", f"{treatment} * (spline(time, df=3) + {PROPENSITY}) + {score}"
    return "outcome", f"{treatment} * {score}"


def score_use(analysis: Analysis) -> ScoreUse:
    is_adjusted = PROPENSITY in re.findall(r"\w+", getattr(analysis.models, _adjusted(analysis)[0]))
    return "covariate" if is_adjusted and analysis.estimate.balance == "weights" else analysis.estimate.balance


def using_the_score(analysis: Analysis, use: ScoreUse) -> Analysis:
    """Pairs are about the treated, so the population comes and goes with them."""
    (model, formula), settings = _adjusted(analysis), analysis.estimate
    if "covariate" in (use, score_use(analysis)):
        analysis = analysis.changed("models", **{model: formula if use == "covariate" else ""})
    population = "treated" if use == "pairs" else "everyone" if settings.balance == "pairs" else settings.population
    balance = "weights" if use == "covariate" else use
    return analysis.changed("estimate", balance=balance, population=population, caliper=None, score_strata=None)
