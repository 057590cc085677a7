"""Each question as a sentence in the user's own words, and what answering it assumes."""

from core.estimators.population import BY_ARM, TILTED
from core.results.names import Names
from core.spec.analysis import Analysis
from core.spec.estimands import Estimand


def ask(question: Estimand, names: Names, analysis: Analysis) -> str:
    reference, event, competing = names.arms[0], names.event, names.competing
    active = names.arms[1] if len(names.arms) == 2 else "each other arm"
    population = analysis.estimate.population
    whom = f"those who had {names.arms[BY_ARM[population]]}" if population in BY_ARM else "everyone"
    whom += " who could have had either arm" * (
        population in TILTED or (population == "everyone" and bool(analysis.estimate.trim))
    )
    compared = f"if {whom} were given {active} instead of {reference}"
    if analysis.strategies:
        compared = f"if everyone followed each other strategy instead of ‘{reference}’"
    if analysis.setting == "fixed":
        return f"How would {event} change {compared}?"
    return {
        Estimand.TOTAL: f"How would the risk of {event} change {compared}, with {competing} left as it would happen?",
        Estimand.DIRECT: f"How would the risk of {event} change {compared}, and {competing} could never happen?",
        Estimand.SEPARABLE: f"How much of the effect of {active} on {event} is direct, "
        f"and how much comes through {competing}?",
        Estimand.COMPOSITE: f"How would the risk of either {event} or {competing} change {compared}?",
    }[question]


def caution(question: Estimand, names: Names) -> str:
    return {
        Estimand.TOTAL: f"A treatment can lower this risk just by causing {names.competing} first, so both are shown.",
        Estimand.DIRECT: "Eliminating a competing event such as death may describe no real intervention.",
        Estimand.SEPARABLE: "This describes a changed treatment, which keeps one component and loses the other.",
        Estimand.COMPOSITE: "The two events count alike, so a benefit on one can hide a harm on the other.",
    }[question]


def assumptions(question: Estimand, names: Names, analysis: Analysis) -> list[str]:
    randomized, is_fixed = analysis.treatment.randomized, analysis.setting == "fixed"
    link = "an outcome and its being missing" if is_fixed else "being censored and the outcomes"
    needs = [
        "Consistency: each arm is one well-defined treatment, and a person's outcome depends on their own alone.",
        "Positivity: every kind of person could be in any arm, and could stay in follow-up"
        + (f" free of {names.competing}." if question in (Estimand.DIRECT, Estimand.SEPARABLE) else "."),
        "Treatment and outcomes share no unmeasured cause: "
        + ("randomization sees to that." if randomized else "the covariates must include every confounder."),
        f"The covariates explain any link between {link}.",
    ]
    if analysis.strategies:
        needs[:3] = [
            "Consistency: each treatment is well defined, and a person's outcome depends on their own alone.",
            "Positivity: whatever their history, everyone could keep to each strategy, and could stay in follow-up"
            + (f" free of {names.competing}." if question is Estimand.DIRECT else "."),
            "Treatment and outcomes share no unmeasured cause: in every interval, the covariates so far must include "
            "every reason for the treatment that also bears on an outcome.",
        ]
    if question in (Estimand.DIRECT, Estimand.SEPARABLE):
        needs.append(
            f"Even in a trial, the covariates include every common cause of {names.event} and {names.competing}."
        )
    if question is Estimand.SEPARABLE:
        needs.append(
            f"The treatment has two components: one acts only on {names.event}, the other only on {names.competing}."
        )
        needs += ["Each time-varying covariate is affected only by the component named for it."] * bool(
            analysis.time_varying
        )
    return needs
