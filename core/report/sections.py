"""The sections that the report, the terminal and the window's tabs have in common."""

from collections.abc import Iterable

from core.report.blocks import Block, FigureSlot
from core.report.conditioning import conditioning_section
from core.report.crude import crude_section
from core.report.diagnostics import diagnostics_section
from core.report.diagram import diagram_section
from core.report.familiar import attributable, bias, compliers, every_method, modifier, score, strata
from core.report.hazards import counterfactual_section, ratios_section
from core.report.protocol import protocol_section
from core.report.subgroups import subgroups_section
from core.report.time_varying import flow_section
from core.results.results import Results
from core.tables.every_method import has_familiar_methods

RATIOS, COUNTERFACTUAL, CRUDE, MORE = "Hazard ratios", "Counterfactual hazards", "Crude description", "More estimands"
SECTIONS = {
    RATIOS: ratios_section,
    COUNTERFACTUAL: counterfactual_section,
    CRUDE: crude_section,
    MORE: conditioning_section,
}
EVERY_METHOD, BIAS = "Every method", "Bias analysis"
FAMILIAR = {
    "The propensity score": score.section,
    "The instrument": compliers.section,
    "The modifier of the effect": modifier.section,
    "Stratified table": strata.section,
    "Attributable fractions": attributable.section,
    BIAS: bias.section,
    EVERY_METHOD: every_method.section,
}


def design_sections(results: Results, in_brief: bool = False) -> dict[str, list[Block]]:
    """By title, those that come before the results and have anything to say."""
    sections = {
        "The target trial": protocol_section(results, in_brief),
        "The causal diagram": diagram_section(results.analysis),
        "The trials" if results.findings.sequence else "The strategies": flow_section(results),
    }
    return {
        title: own
        for title, own in sections.items()
        if any(not (in_brief and isinstance(block, FigureSlot)) for block in own)
    }


def further_sections(results: Results, in_brief: bool = False, unasked: bool = False) -> dict[str, list[Block]]:
    """By title, all that follow the main effects and have anything to say.

    Unless `unasked`, the methods stand together only where one of them is a familiar one.
    """
    sections = {"Subgroups": subgroups_section(results)}
    sections |= {title: write(results) for title, write in SECTIONS.items() if results.hazard_ratios or title == MORE}
    left_out = "" if unasked or has_familiar_methods(results) else EVERY_METHOD
    sections |= {title: write(results) for title, write in FAMILIAR.items() if title != left_out}
    sections["Diagnostics"] = diagnostics_section(results, in_brief)
    return {title: blocks for title, blocks in sections.items() if blocks}


def figures_in(sections: Iterable[list[Block]]) -> list[str]:
    return [block.name for blocks in sections for block in blocks if isinstance(block, FigureSlot)]
