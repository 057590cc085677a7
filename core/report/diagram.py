"""The section on the user's causal diagram, and the adjustment sets that follow from it."""

from core.common import InputError
from core.diagram.adjustment import set_text
from core.diagram.checks import diagram_of, lacks_the_competing_event, sets_for
from core.figures.figure_specs import DIAGRAM
from core.report.blocks import Block, Bullets, FigureSlot, Paragraph
from core.results.names import QUESTIONS
from core.spec.analysis import Analysis
from core.spec.estimands import COMPLIERS, Estimand

MOST_LISTED = 12


def introduction(analysis: Analysis) -> str:
    """To the sets of the analysis's own question."""
    answered = (
        Estimand.TOTAL if lacks_the_competing_event(analysis) or analysis.question in COMPLIERS else analysis.question
    )
    found, question = sets_for(analysis, answered), QUESTIONS[answered].lower()
    if not found.is_complete:
        return f"The search for adjustment sets would take too long, and was stopped after finding {len(found.sets):,}."
    if not found.sets:
        return f"No set of measured baseline columns closes every back door for the {question}."
    if found.sets == ((),):
        return f"The {question} needs no adjustment: no back door is open."
    which = "This set closes" if len(found.sets) == 1 else f"Each of {len(found.sets):,} sets closes"
    return f"{which} every back door for the {question}, with nothing to spare."


def diagram_section(analysis: Analysis) -> list[Block]:
    try:
        if not diagram_of(analysis):
            return []
    except InputError:  # which is among the warnings
        return []
    sets = [set_text(own) for own in sets_for(analysis, analysis.question).sets if own]
    more = [f"and {len(sets) - MOST_LISTED:,} more, in adjustment_sets.csv"] if len(sets) > MOST_LISTED else []
    return [
        FigureSlot(DIAGRAM),
        Paragraph(introduction(analysis)),
        *([Bullets(sets[:MOST_LISTED] + more)] if sets else []),
    ]
