"""Which settings of the familiar methods go together: what must hold, the key at fault otherwise, and the reason."""

from collections.abc import Iterator

from core.spec.analysis_tables import Bias, Data, Estimate, Treatment
from core.spec.study_kinds import StudyKind

Requirement = tuple[object, str, str]


def of_the_balance(estimate: Estimate, data: Data, kind: StudyKind) -> Iterator[Requirement]:
    is_paired, balance = estimate.balance == "pairs", estimate.balance
    yield is_paired or not estimate.caliper, "estimate.caliper", 'Remove this, or set balance = "pairs".'
    remedy = 'Remove this, or set balance = "strata".'
    yield balance == "strata" or not estimate.score_strata, "estimate.score_strata", remedy
    if balance != "weights":
        remedy = "Under strategies no one has a single propensity score to match or stratify on. Use weights."
        yield not kind.has_strategies, "estimate.balance", remedy
    if not is_paired:
        return
    remedy = "Matching finds a partner for each treated person, so its effect is in the treated. Choose them."
    yield estimate.population == "treated", "estimate.population", remedy
    yield not estimate.trim, "estimate.trim", "The caliper decides who is left out of the pairs. Clear this."
    yield not estimate.truncate, "estimate.truncate", "Everyone in a pair has a weight of 1. Clear this."
    remedy = "Pairs would cross the subgroups. Match within one at a time, chosen with the row filter."
    yield not estimate.subgroups, "estimate.subgroups", remedy
    remedy = (
        "Pairs are of independent people of equal weight, and these are weighted or clustered. Use weights or strata."
    )
    yield not (data.sampling_columns() or data.missing == "weight"), "estimate.balance", remedy


def of_the_instrument(treatment: Treatment, estimate: Estimate, kind: StudyKind) -> Iterator[Requirement]:
    if not treatment.instrument:
        yield (
            estimate.question != "complier",
            "treatment.instrument",
            "Compliers are defined by one. Choose its column.",
        )
        return
    remedy = "An instrument is for a treatment and covariates at baseline. Remove it, or what changes over time."
    yield not kind.is_time_varying, "treatment.instrument", remedy
    remedy = "The instrument must be another column than the treatment, such as the arm that was assigned."
    yield treatment.instrument != treatment.column, "treatment.instrument", remedy
    remedy = "An instrument's effect is in the compliers, whom no propensity score picks out. Clear this."
    yield not estimate.trim, "estimate.trim", remedy
    yield estimate.balance == "weights", "estimate.balance", remedy


def of_the_tables(estimate: Estimate, kind: StudyKind) -> Iterator[Requirement]:
    remedy = "Under strategies no one has a single arm to be counted in. Clear this."
    yield not (estimate.strata and kind.has_strategies), "estimate.strata", remedy
    if "attributable" in estimate.also:
        remedy = "Under strategies no one has an arm of their own. Compare the natural course with a strategy instead."
        yield not kind.has_strategies, "estimate.also", remedy
        remedy = "Attributable fractions come for everyone and for the exposed together. Choose the effect in everyone."
        yield estimate.population == "everyone", "estimate.population", remedy


def of_the_bias(bias: Bias, kind: StudyKind) -> Iterator[Requirement]:
    remedy = "Under strategies no one has a single arm in which a confounder could be common. Clear this."
    yield not (bias.has_confounder and kind.has_strategies), "bias.confounder_prevalence", remedy
    remedy = "Only the table of an outcome at a fixed time can be corrected for misclassification. Clear this."
    yield not (bias.has_misclassification and kind.has_follow_up), "bias.misclassified", remedy
