"""The effect corrected for an unmeasured confounder, and the crude table corrected for misclassification."""

from collections.abc import Callable, Iterator

from core.common import InputError
from core.inference.measures import Measure
from core.report.blocks import Block, FigureSlot, Heading, Paragraph
from core.report.references import LASH, Citations
from core.results.bias import bias_problems, confounded, misclassified
from core.results.e_values import e_values_of
from core.results.names import QUESTIONS, sentence_case
from core.results.results import Results
from core.tables.effects import number_format, per_cent, time_text, timed
from core.tables.numbers import limited, ratio
from core.tables.result_table import ResultTable


def section(results: Results) -> list[Block]:
    blocks: list[Block] = []
    for title, write in ("An unmeasured confounder", _confounder), ("Misclassification", _misclassification):
        try:
            own = write(results)
        except InputError as problem:
            own = [Paragraph(f"There is no correction. {problem.problem}")]
        blocks += [Heading(title, 3), *own] if own else []
    return blocks


def _confounder(results: Results) -> list[Block]:
    if not (found := confounded(results)):
        return []
    bias, names, is_risk, rows = results.analysis.bias, results.names, results.outcome_type.is_risk, []
    for own in found:
        show = ratio if is_risk else number_format(results.outcome_type, 10 * own.observed.estimate)
        title = timed(sentence_case(names.versus(own.comparison.strategy[0])), time_text(results, own.position))
        e_value = e_values_of(results, own.estimator, own.comparison, own.position)[1]
        rows.append((title, limited(own.observed, show), limited(own.corrected, show), ratio(e_value)))
    effect = (
        f"multiplies the risk by {bias.confounder_strength:g}"
        if is_risk
        else f"adds {bias.confounder_strength:g} to the mean"
    )
    text = (
        f"{QUESTIONS[found[0].comparison.estimand]}, by {found[0].estimator.title}. Suppose that, among people who "
        f"are alike in the covariates, {100 * bias.confounder_prevalence[1]:g}% of the treated and "
        f"{100 * bias.confounder_prevalence[0]:g}% of those with {names.arms[0]} have something unmeasured that "
        f"{effect} in every arm. The limits take those values as known."
    )
    arms = len(names.arms)
    return [
        Paragraph(text),
        ResultTable(("", "Risk ratio" if is_risk else "Difference", "Corrected", "E-value"), rows),
        Paragraph("In the plot, any confounder in a shaded part would tip the result. The dot is this one.", True),
        *(FigureSlot("tipping" + (f"_{active}" if arms > 2 else "")) for active in range(1, arms)),
    ]


def _misclassification(results: Results) -> list[Block]:
    if not (tables := misclassified(results)):
        return []
    bias, arms = results.analysis.bias, results.names.arms
    groups = [f"with {arm}" for arm in arms] if bias.misclassified == "outcome" else ["without the event", "with it"]

    def given(shares: tuple[float, ...]) -> str:
        return " and ".join(
            f"{100 * own:g}%" + (f" {group}" if shares[1:] else "") for own, group in zip(shares, groups, strict=False)
        )

    rows = [
        (
            f"Events / people, {arms[arm]}",
            *(
                f"{own.counts[arm, 1]:,.{digits}f} / {own.counts[arm].sum():,.{digits}f}"
                for digits, own in enumerate(tables)
            ),
        )
        for arm in (1, 0)
    ]
    forms: dict[Measure, tuple[str, Callable[[float], str]]] = {
        Measure.RISK_DIFFERENCE: (
            "Risk difference (% points)",
            per_cent(tables[0].counts[0, 1] / tables[0].counts[0].sum()),
        ),
        Measure.RISK_RATIO: ("Risk ratio", ratio),
        Measure.ODDS_RATIO: ("Odds ratio", ratio),
    }
    rows += [(title, *(limited(own.measures[name], show) for own in tables)) for name, (title, show) in forms.items()]
    text = (
        f"The crude table, which adjusts for nothing, if the {bias.misclassified} was recorded with a sensitivity of "
        f"{given(bias.sensitivity)}, and a specificity of {given(bias.specificity)}. The limits take those as known."
    )
    return [Paragraph(text), ResultTable(("", "As recorded", "Corrected"), rows)]


def sentences(results: Results, cite: Citations) -> Iterator[str]:
    bias = results.analysis.bias
    asked = {
        "an unmeasured confounder": bias.has_confounder,
        f"a misclassified {bias.misclassified}": bias.has_misclassification,
    }
    if any(asked.values()) and not any(bias_problems(results)):
        biases = " and for ".join(filter(asked.get, asked))
        yield f"A bias analysis with fixed values {cite(LASH)} corrected for {biases}."
