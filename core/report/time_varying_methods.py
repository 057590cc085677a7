"""The sentences of the methods paragraph on what changes over time."""

from collections.abc import Iterator

from core.common import listed
from core.report.references import GENERALIZED, ROBINS, Citations
from core.results.results import Results
from core.spec.analysis_tables import NATURAL
from core.spec.estimands import Estimand
from core.spec.specification import covariate_model


def time_varying_sentences(results: Results, cite: Citations) -> Iterator[str]:
    analysis, models, diagnostics = results.analysis, results.findings.models, results.findings.diagnostics
    if not (diagnostics and results.kind.is_time_varying):
        return
    rules = [f"{name}, {rule}" for name, rule in analysis.strategies.items() if name != NATURAL]
    order = [*analysis.time_varying, *([analysis.treatment.column] if rules else [])]
    keys = {name: key for name in order if (key := covariate_model(name)) in models}
    fitted = "; ".join(f"for {name}, {models[key].formula}" for name, key in keys.items())
    names = {"event": results.names.event, "competing": results.names.competing}
    sides = [f"{name} to the one that acts on {names[side]}" for name, side in analysis.components.items()]
    yield f"Each interval began with the latest values of {listed(order, 50)}{', in that order' if order[1:] else ''}."
    if rules:
        yield f"The strategies set the treatment as follows: {'; '.join(rules)}."
    if fitted:
        yield f"From the second interval on, covariates had logistic, multinomial or linear models: {fitted}."
    if results.estimators_of(Estimand.SEPARABLE):
        yield f"Of the treatment's two components, we ascribed its effect on {listed(sides, 50)} {cite(GENERALIZED)}."
    if simulated := diagnostics.simulated:
        largest = max(max(own.risk, own.difference) for own in simulated.errors)
        yield (
            f"The g-formula {cite(ROBINS)} simulated {simulated.people:,} histories from everyone's first values (seed "
            f"{analysis.simulation.seed}), with measurements kept within their observed range and the same random "
            f"numbers throughout; its standard error at the horizon was at most {100 * largest:.2g} percentage points."
        )
