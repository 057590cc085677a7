"""What the adaptive form added to the models, and why, in the user's own words."""

from collections import defaultdict

from core.common import listed
from core.report.blocks import Block, Bullets, Paragraph
from core.results.results import Results
from core.spec.specification import covariate_model


def added_terms(results: Results) -> list[str]:
    """Such as 'bmi: a curve, which predicts the treatment and recurrence'."""
    names = results.names
    subjects = {
        "event": names.event,
        "outcome": names.event,
        "competing": names.competing,
        "treatment": "the treatment",
    }
    subjects |= {
        "dropout": "censoring",
        "censoring": "censoring" if results.kind.has_follow_up else "a missing outcome",
    }
    subjects |= {covariate_model(name): name for name in results.analysis.time_varying}
    shown: dict[str, list[str]] = defaultdict(list)
    for each in results.findings.added:
        shown[each.words] += [subjects.get(name, name) for name in each.shown_by]
    return [f"{words}, which predicts {listed(list(dict.fromkeys(own)))}" for words, own in shown.items()]


def added_terms_blocks(results: Results) -> list[Block]:
    if results.analysis.models.form != "adaptive":
        return []
    if terms := added_terms(results):
        return [Paragraph("These terms were added to the default models, because the data show them."), Bullets(terms)]
    return [Paragraph("The data show no curve, product or shape in time that the default models lack.")]
