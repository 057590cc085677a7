"""Matching, stratifying and adjusting on the propensity score."""

from collections.abc import Iterator

from core.common import counted
from core.diagnostics.records import IMBALANCE
from core.models.pairs import DEFAULT_CALIPER
from core.report.blocks import Block, Paragraph
from core.report.references import AUSTIN, ROSENBAUM, Citations
from core.results.results import Results
from core.tables.numbers import four_digits, signed
from core.tables.result_table import ResultTable


def section(results: Results) -> list[Block]:
    familiar, arms, blocks = results.findings.familiar, results.names.arms, list[Block]()
    if matching := familiar.matching:
        text = (
            f"There are {counted(matching.pairs, 'pair')}, and the effects are in their treated. Left without a "
            f"partner are {matching.unmatched[1]:,} with {arms[1]} and {matching.unmatched[0]:,} with {arms[0]}. The "
            "numbers at risk, the crude results and the adjusted hazard ratios keep everyone."
        )
        blocks.append(
            Paragraph(text + " These counts are means over the imputations." * bool(results.findings.pooling))
        )
        rows: list[tuple[str, ...]] = [
            (
                own.name + (f" = {own.level}" if own.level else ""),
                four_digits(own.kept),
                four_digits(own.dropped),
                signed(own.difference),
            )
            for own in matching.compared
        ]
        headers = f"Mean or share, with {arms[1]}", "Matched", "Unmatched", "Difference (SDs)"
        blocks += [ResultTable(headers, rows)] if rows else []
    if familiar.score_strata:
        rows = [
            (str(place), f"{own.lowest:.3g} to {own.highest:.3g}", *(f"{count:,}" for count in own.people))
            for place, own in enumerate(familiar.score_strata, 1)
        ]
        blocks.append(ResultTable(("Stratum", "Scores", *arms), rows))
    if blocks and (diagnostics := results.findings.diagnostics) and diagnostics.balance:
        worst = max(diagnostics.balance, key=lambda own: abs(own.after[0]))
        text = f"The largest standardized difference that is left is {signed(worst.after[0])}, in {worst.name}"
        blocks.append(
            Paragraph(f"{text}; up to {IMBALANCE:g} is usually accepted. All are under Balance, in the diagnostics.")
        )
    if familiar.uses_propensity:
        blocks.append(Paragraph("A model adjusts for the score. That is right only if it has the score's true shape."))
    return blocks


def weight_sentence(results: Results, cite: Citations, source: str, censoring: str) -> str:
    """In place of that on weights. `source` says where the score comes from."""
    if matching := results.findings.familiar.matching:
        return (
            f"From the highest propensity score down, which was {source}, each treated person was matched to the "
            f"nearest unused untreated one within {results.analysis.estimate.caliper or DEFAULT_CALIPER:g} standard "
            f"deviations of its logit {cite(AUSTIN)}. The {matching.pairs:,} pairs had a weight of 1, {censoring}; "
            "every model was fitted to everyone."
        )
    return (
        f"People were cut into {len(results.findings.familiar.score_strata)} strata at quantiles of the propensity "
        f"score {cite(ROSENBAUM)}, which was {source}, again in each replicate. A person's weight was the stratum's "
        f"size in the target population over that of their arm in it, {censoring}."
    )


def sentences(results: Results, cite: Citations) -> Iterator[str]:
    if results.findings.familiar.uses_propensity:
        yield "In the formulas, propensity is the propensity score, which each replicate estimated again."
