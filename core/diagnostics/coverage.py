"""Notes on the limits that missed their level in the validation study. The figures are those of its results.csv."""

from collections.abc import Iterator, Sequence

from core.common.messages import Notice, note
from core.diagnostics.findings import Findings
from core.estimators.catalogue import ESTIMATORS
from core.spec.analysis import Analysis


def coverage_notes(findings: Findings, analysis: Analysis, reported: Sequence[int]) -> Iterator[Notice]:
    if not analysis.kind.has_follow_up:
        return
    if any(0 < position < findings.grid.intervals / 2 for position in reported):
        text = (
            "A reported time is in the first half of follow-up. In simulations, 95% limits at a quarter of it held the "
            "truth in as few as 91% of cohorts with many events. Early risks by the g-formula lean most on the models' "
            "shape in time: compare them with weighting's."
        )
        yield note("early_limits", text)
    yield from filter(None, (ESTIMATORS[name].coverage_notes.get(analysis.question) for name in findings.estimands))
    if analysis.figure.bands == "simultaneous":
        text = (
            "In simulations, simultaneous 95% bands of the g-formula held the true curve in as few as 88% of "
            "cohorts, since they trust the models' shape in time: compare them with weighting's. Those of ratios "
            "are wider than they need be where events are few."
        )
        yield note("simultaneous_bands", text)
