"""The methods paragraph, written from what was really run."""

from core.common.messages import counted, listed
from core.estimators.catalogue import ESTIMATORS
from core.estimators.population import TILTED
from core.hazard_ratios.records import RatioModel
from core.report.references import CAIN, FINE, GRAY, LI, STENSRUD, YOUNG, ZHANG
from core.report.time_varying_methods import changes, strategy_weights
from core.results.results import FEWEST_EVENTS, Results
from core.spec.estimands import Estimand
from core.tables.effects import population_text

_OF_HAZARDS = " of the cause-specific hazards"
_METHODS = {
    "gformula": "the parametric g-formula, standardized to the covariates of the target population",
    "ipw": f"inverse probability weighting{_OF_HAZARDS}",
    "ipw_subdistribution": "inverse probability weighting of the subdistribution hazards",
    "ipw_event_model": "inverse probability weighting by the event model",
    "aipw": "augmented inverse probability weighting, which is doubly robust",
    "cox": "standardization over one Cox model per cause, with Breslow's ties and product-limit survival",
    "weighted_gformula": "the g-formula on an outcome model fitted with the weights",
    "crude": "the Aalen–Johansen estimator in continuous time, without adjustment",
}


def methods_paragraph(results: Results) -> str:
    parts = (_follow_up, _estimands, _population, _models, changes, _weights, _uncertainty, _hazard_ratios, _software)
    return " ".join(sentence for part in parts for sentence in part(results) if sentence)


def _follow_up(results: Results) -> list[str]:
    findings, names, analysis = results.findings, results.names, results.analysis
    grid, outcome = findings.grid, analysis.outcome
    incomplete = sum(each.people for each in findings.exclusions if each.reason == "with missing values")
    design = "to whom the treatment was randomized" if analysis.treatment.randomized else "in an observational analysis"
    design = f"as sustained strategies for {analysis.treatment.column}" if findings.has_strategies else design
    tie = names.competing if outcome.ties == "competing" else names.event
    people = [
        f"We compared {listed(names.arms[1:])} with {names.arms[0]} in {counted(findings.people, 'person', 'people')}, "
        f"{design}.",
        f"We left out {counted(incomplete, 'person', 'people')} with missing values." * bool(incomplete),
    ]
    if findings.is_fixed_time:
        return [*people, f"The outcome, {names.event}, was {findings.kind} and taken at a fixed time."]
    return [
        *people,
        f"Follow-up to {names.time(grid.horizon)} was cut into {counted(grid.intervals, 'interval')} of "
        f"{names.time(grid.width).removeprefix('time ')}, closed on the {grid.closed}; within each, censoring "
        f"came first, then {f'{names.competing}, then ' * findings.has_competing_events}{names.event}.",
        f"Each person's first event counted, and {tie} where both happened at once."
        * (outcome.layout == "events" and bool(outcome.competing)),
        "People were at risk from the first interval that began at or after their entry, which we assumed to be "
        "independent of the outcome." * findings.has_delayed_entry,
    ]


def _estimands(results: Results) -> list[str]:
    names, given = results.names, {each for own in results.findings.estimands.values() for each in own}
    effects = {
        Estimand.TOTAL: f"the total effect on {names.event}"
        + f" and on {names.competing}" * (Estimand.TOTAL_COMPETING in given)
        + f" ({YOUNG})",
        Estimand.DIRECT: f"the controlled direct effect, had {names.competing} been eliminated",
        Estimand.SEPARABLE: f"the separable direct and indirect effects ({STENSRUD})",
        Estimand.COMPOSITE: "the effect on either event",
    }
    methods = [_METHODS.get(name, ESTIMATORS[name].title) for name in results.findings.estimands]
    if results.findings.is_fixed_time:
        return [f"Its mean under each arm came from {', and from '.join(methods).replace(_OF_HAZARDS, '')}."]
    return [
        f"We estimated {listed([text for estimand, text in effects.items() if estimand in given])}.",
        f"Risks came from {', and from '.join(methods)}.",
    ]


def _population(results: Results) -> list[str]:
    settings = results.analysis.estimate
    return [
        f"The target population was {population_text(results)}{f' ({LI})' * (settings.population in TILTED)}.",
        "Every model was fitted again after trimming, which each replicate repeated." * bool(settings.trim),
        f"Within each level of {settings.subgroups}, every model was fitted again, in the same replicates."
        * bool(results.findings.subgroups),
    ]


def _models(results: Results) -> list[str]:
    names, models = results.names, results.findings.models
    hazards = {"event": names.event, "competing": names.competing, "censoring": "censoring"}
    hazards["dropout"] = "censoring between the end of an interval and the next measurements"
    fitted = [f"for {outcome}, {models[name].formula}" for name, outcome in hazards.items() if name in models]
    failed = [name for name, fit in models.items() if not fit.converged]
    sentences = [f"Hazards were fitted by unpenalized pooled logistic regression: {'; '.join(fitted)}." * bool(fitted)]
    if results.findings.is_fixed_time:
        kind = "logistic" if results.findings.kind == "binary" else "linear"
        starts = {"outcome": f"The outcome's {kind} model", "censoring": "The logistic model of a missing outcome"}
        sentences = [f"{start} was {models[name].formula}." for name, start in starts.items() if name in models]
    return [
        *sentences,
        *(f"The Cox models were of {fit.formula}." for name, fit in models.items() if name == "Cox event"),
        "Splines are natural cubic ones." * any("spline(" in fit.formula for fit in models.values()),
        f"The {listed(failed)} model did not converge." * bool(failed),
    ]


def _weights(results: Results) -> list[str]:
    findings = results.findings
    settings = results.analysis.estimate
    if findings.has_strategies:
        return strategy_weights(results)
    if "treatment" not in findings.models:
        return []
    formula, kind = (
        findings.models["treatment"].formula,
        "logistic" if len(findings.arms) == 2 else "multinomial logistic",
    )
    source = "the arm's share of the cohort" if formula == "1" else f"its probability under a {kind} model of {formula}"
    censoring = (
        "multiplied by the inverse of the modelled probability of remaining uncensored"
        if findings.models.keys() & {"censoring", "dropout"}
        else "with no weight for censoring, of which there was none"
        + " before the horizon" * (not findings.is_fixed_time)
    )
    names, given = results.names, findings.estimands
    if not any("treatment" in ESTIMATORS[name].implementations[results.analysis.setting].models for name in given):
        return [f"A person's propensity score came from {source}."]
    tilted = ", times the population's tilt of the propensity score" * (settings.population != "everyone")
    return [
        f"A person's weight for their own treatment was the inverse of {source}{tilted}, {censoring}.",
        f"For the direct effect it was also divided by the modelled probability of escaping {names.competing}."
        * (Estimand.DIRECT in given.get("ipw", ())),
        (
            "For separable effects each event was weighted by the ratio of that probability"
            + ", times that of the covariates on its side," * ("competing" in results.analysis.components.values())
            + " under the other arm to that under the person's own."
        )
        * (Estimand.SEPARABLE in given.get("ipw", ())),
        "In weighting by the event model, each event was weighted by the ratio of its modelled probability, without "
        f"{names.competing}, under the other arm to that under the person's own." * ("ipw_event_model" in given),
        "For subdistribution hazards, those who had the other event stayed in the risk set with the weight that they "
        "had then." * ("ipw_subdistribution" in given and findings.has_competing_events),
        "Treatment weights were truncated at percentiles {:g} and {:g} within each arm, in each replicate.".format(
            *settings.truncate
        )
        if settings.truncate
        else "No weight was truncated.",
    ]


def _uncertainty(results: Results) -> list[str]:
    settings, count = results.analysis.bootstrap, results.replicate_count
    if not count:
        return ["No confidence limits were computed."]
    failures = results.most_undefined()
    return [
        f"Pointwise {settings.level * 100:g}% limits are percentiles of {counted(count, 'bootstrap replicate')} "
        f"(seed {settings.seed}), each of which resampled people and refitted every model.",
        "The figures' bands are simultaneous, from each replicate's largest standardized deviation over the times by "
        f"which each arm had {FEWEST_EVENTS} events." * (results.analysis.figure.bands == "simultaneous"),
        f"At the reported times, up to {failures:,} of the replicates were undefined for an estimate; they were left "
        "out of its limits, and not redrawn."
        if failures
        else "No replicate failed at the reported times.",
    ]


def _hazard_ratios(results: Results) -> list[str]:
    if not (hazard_ratios := results.hazard_ratios):
        return []
    adjusted, cuts = (
        hazard_ratios.adjusted_for.get(RatioModel.ADJUSTED),
        [f"{cut:g}" for cut in hazard_ratios.cuts[1:-1]],
    )
    chosen = "" if results.analysis.hazard_ratios.periods else ", chosen from the number of events"
    periods = f" and in periods cut at {listed(cuts, 50)} {results.names.unit}".rstrip() + chosen if cuts else ""
    survivor = f"Bounds on the survivor average causal effect came from the total risks ({ZHANG})."
    survivor *= bool(results.estimators_of(Estimand.SURVIVOR_LOWER))
    if results.findings.has_strategies:
        return [
            f"Cause-specific hazard ratios, over the whole follow-up{periods}, came from a marginal structural Cox "
            f"model of each strategy and the reference ({CAIN}), on the intervals, with Breslow's ties, stabilized "
            "weights and robust limits.",
            survivor,
        ]
    return [
        f"Cause-specific hazard ratios, over the whole follow-up{periods}, came from Cox models in continuous time "
        f"with Efron's ties, {f'adjusted for {adjusted}' if adjusted else 'without covariates'}, with Wald limits"
        + ", and from Cox models of the treatment alone with the treatment weights and robust limits"
        * (RatioModel.WEIGHTED in hazard_ratios.adjusted_for)
        + ".",
        f"Subdistribution hazard ratios ({FINE}) had the same covariates."
        * (RatioModel.FINE_GRAY in hazard_ratios.adjusted_for),
        "Proportional hazards were described by a score test against 1 minus the Kaplan–Meier curve.",
        "Crude curves are Aalen–Johansen and Kaplan–Meier estimates with log–log limits, compared by the log-rank test"
        + f" and by Gray's test ({GRAY})" * any(test.name == "gray" for test in hazard_ratios.tests)
        + ".",
        survivor,
    ]


def _software(results: Results) -> list[str]:
    versions = results.versions | (results.hazard_ratios.versions if results.hazard_ratios else {})
    return [f"The analysis was computed with {listed([f'{name} {version}' for name, version in versions.items()])}."]
