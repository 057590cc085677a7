"""The sentences of the methods paragraph on what changes over time."""

from collections.abc import Iterator

from core.common import counted, label, listed
from core.report.references import CAIN, GENERALIZED, HERNAN, ROBINS, Citations
from core.results.results import Results
from core.spec.analysis_tables import NATURAL
from core.spec.estimands import Estimand
from core.spec.rules import AT_VISIT
from core.spec.specification import covariate_model


def time_varying_sentences(results: Results, cite: Citations) -> Iterator[str]:
    analysis, models, diagnostics = results.analysis, results.findings.models, results.findings.diagnostics
    if not (diagnostics and results.kind.is_time_varying):
        return
    rules = [f"{name}, {rule}" for name, rule in analysis.strategies.items() if name != NATURAL]
    visits = models.get(covariate_model(AT_VISIT)) if analysis.has_irregular_visits else None
    order = [*analysis.time_varying, *([analysis.treatment.column] if rules else [])]
    keys = {name: key for name in order if (key := covariate_model(name)) in models}
    fitted = "; ".join(f"for {name}, {models[key].formula}" for name, key in keys.items())
    names = {"event": results.names.event, "competing": results.names.competing}
    sides = [f"{name} to the one that acts on {names[side]}" for name, side in analysis.components.items()]
    yield f"Each interval began with the latest values of {listed(order, 50)}{', in that order' if order[1:] else ''}."
    if rules:
        yield f"The strategies set the treatment as follows: {'; '.join(rules)}."
    yield from _target_trial(results, cite)
    if fitted:
        yield f"From the second interval on, covariates had logistic, multinomial or linear models: {fitted}."
    if visits:
        yield f"They were fitted at visits, and the chance of a visit had a logistic model of {visits.formula}."
    if results.estimators_of(Estimand.SEPARABLE):
        yield f"Of the treatment's two components, we ascribed its effect on {listed(sides, 50)} {cite(GENERALIZED)}."
    if simulated := diagnostics.simulated:
        largest = max(max(own.risk, own.difference) for own in simulated.errors)
        yield (
            f"The g-formula {cite(ROBINS)} simulated {simulated.people:,} histories from the values at time zero (seed "
            f"{analysis.simulation.seed}), with measurements kept within their observed range and the same random "
            f"numbers throughout; its standard error at the horizon was at most {100 * largest:.2g} percentage points."
        )


def _target_trial(results: Results, cite: Citations) -> Iterator[str]:
    analysis = results.analysis
    if start := analysis.treatment.start:
        yield f"The treatment counted from the first interval that began at or after its start, in '{start}'."
    for join in (join for join in analysis.data.join if join.length):
        unit = " days" if analysis.outcome.origin else ""
        yield f"A prescription counted from its date for its length, and {label(join.gap)}{unit} more."
    if any(NATURAL in rule for name, rule in analysis.strategies.items() if name != NATURAL):
        yield (
            "Where a strategy left the treatment as it would be, no one departed from it and the interval added "
            f"nothing to a weight; a person counted under every strategy that they had kept to so far {cite(CAIN)}."
        )
    if sequence := results.findings.sequence:
        criteria = f" for whom {analysis.trials.eligible} held" if analysis.trials.eligible.strip() else ""
        yield (
            f"We emulated {counted(len(sequence.trials), 'trial')} {cite(HERNAN)}, each among those at risk{criteria}, "
            f"and pooled their {max(results.findings.arm_sizes):,} person-trials. Models were fitted once, to the "
            "cohort's own person-intervals, and a person's trials were kept together in all limits."
        )
