"""The sentences of the methods paragraph on what changes over time."""

from core.common.messages import listed
from core.report.references import GENERALIZED, ROBINS
from core.results.results import Results
from core.spec.analysis import NATURAL
from core.spec.estimands import Estimand
from core.spec.specification import covariate_model


def changes(results: Results) -> list[str]:
    analysis, models, diagnostics = results.analysis, results.findings.models, results.findings.diagnostics
    if not (diagnostics and (analysis.time_varying or analysis.strategies)):
        return []
    rules = [f"{name}, {rule}" for name, rule in analysis.strategies.items() if name != NATURAL]
    order = [*analysis.time_varying, *[analysis.treatment.column] * bool(rules)]
    fitted = [f"for {name}, {models[key].formula}" for name in order if (key := covariate_model(name)) in models]
    names = {"event": results.names.event, "competing": results.names.competing}
    sides = [f"{name} to the one that acts on {names[side]}" for name, side in analysis.components.items()]
    sentences = [
        f"Each interval began with the latest values of {listed(order, 50)}{', in that order' * (len(order) > 1)}.",
        f"The strategies set the treatment as follows: {'; '.join(rules)}." * bool(rules),
        f"From the second interval on, covariates had logistic, multinomial or linear models: {'; '.join(fitted)}."
        * bool(fitted),
        f"Of the treatment's two components, we ascribed its effect on {listed(sides, 50)} ({GENERALIZED})."
        * bool(results.estimators_of(Estimand.SEPARABLE)),
    ]
    if simulated := diagnostics.simulated:
        largest = max(max(own.risk, own.difference) for own in simulated.errors)
        sentences.append(
            f"The g-formula ({ROBINS}) simulated {simulated.people:,} histories from everyone's first values (seed "
            f"{analysis.simulation.seed}), with measurements kept within their observed range and the same random "
            f"numbers throughout; its standard error at the horizon was at most {100 * largest:.2g} percentage points."
        )
    return sentences


def strategy_weights(results: Results) -> list[str]:
    findings, truncate = results.findings, results.analysis.estimate.truncate
    return [
        "For weighting, people counted under a strategy until they departed from it, with the inverse of the "
        f"probability of their own treatments so far, under a logistic model of {findings.models['treatment'].formula}"
        + ", and of remaining uncensored" * bool(findings.models.keys() & {"censoring", "dropout"})
        + ".",
        f"For the direct effect it was also divided by the modelled probability of escaping {results.names.competing}."
        * (Estimand.DIRECT in findings.estimands.get("ipw", ())),
        "The weights for treatment and censoring, multiplied, were truncated at percentiles {:g} and {:g} among each "
        "interval's followers.".format(*truncate)
        if truncate
        else "No weight was truncated.",
    ]
