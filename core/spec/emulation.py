"""The changes that turn a comparison of arms into a target trial, in which the treatment starts during follow-up."""

from collections.abc import Mapping

from core.common import Remedy
from core.spec.analysis import Analysis
from core.spec.analysis_tables import DEFAULT_ESTIMATORS


def as_a_target_trial(analysis: Analysis, start: str, strategies: Mapping[str, str]) -> Remedy:
    estimate = analysis.estimate
    changes: dict[str, int | str | tuple[int | str, ...]] = {"treatment.reference": 0, "treatment.active": (1,)}
    changes |= {f"strategies.{name}": rule for name, rule in strategies.items()}
    # What strategies cannot have.
    for key, value, is_needed in (
        ("estimate.estimators", DEFAULT_ESTIMATORS, not {*estimate.estimators} <= {*DEFAULT_ESTIMATORS}),
        ("estimate.population", "everyone", estimate.population != "everyone"),
        ("estimate.trim", (), estimate.trim),
        ("estimate.question", "total", estimate.question in ("separable", "complier")),
        ("treatment.instrument", "", analysis.treatment.instrument),
        ("models.form", "adaptive", analysis.is_learned),
        ("bootstrap.method", "resample", analysis.uses_influence),
        ("follow_up.closed", "right", analysis.follow_up.closed != "right"),
    ):
        changes |= {key: value} if is_needed else {}
    more = tuple(Remedy("", key, value) for key, value in changes.items())
    return Remedy("Emulate a target trial", "treatment.start", start, more=more)
