"""The controls for a sequence of trials, within the strategies' card."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from core.common import InputError, label
from core.spec.analysis_tables import MAX_TRIALS, Trials
from core.spec.common_rules import CommonRules
from ui.setup.section import Section, as_typed, parse_number, parse_numbers
from ui.widgets import Field, button, framed, row, text_label

_KEY = "trials.starts"


class SequenceControls:
    def __init__(self, section: Section, rules: Callable[[], CommonRules]) -> None:
        self._section, self._rules = section, rules
        self.wanted = section.add_checkbox("Start a new trial at several times", self._switch)
        self.starts = Field("Trials start at", "such as 0 to 12 by 3")
        self.starts.entered.connect(self._enter_starts)
        section.add_labelled("Trials start at", self.starts)
        self.eligible = section.add_field("Eligible if", "trials.eligible", "everyone at risk")
        self.intention = button("Intention to treat", lambda: self._compare(rules().intention_to_treat()))
        self.protocol = button("Per protocol", lambda: self._compare(rules().per_protocol()))
        self._effects = framed(row(text_label("Compare", "muted", wrap=False), self.intention, self.protocol, None))
        section.add(self._effects)
        section.add_message("trials")

    def refresh(self) -> None:
        analysis = self._section.analysis
        is_used = analysis.trials != Trials()
        self.wanted.setVisible(bool(analysis.strategies) or is_used)
        self.wanted.setChecked(is_used)
        self.starts.display(as_steps(analysis.trials.starts))
        for field in (self.starts, self.eligible):
            self._section.show_line(field, is_used)
        self._effects.setVisible(is_used)
        self._effects.setEnabled(self._section.computation.overview.facts.get(analysis.treatment.column) is not None)

    def _switch(self, is_wanted: bool) -> None:
        """A trial begins in every interval that leaves room for one. If none would, the horizon is halved."""
        analysis, study = (
            self._section.analysis.model_copy(update={"trials": Trials()}),
            self._section.computation.discretized,
        )
        if is_wanted and study:
            width, followed = study.grid.width, int(round(study.cohort.time.max() / study.grid.width, 6))
            length = study.grid.intervals if followed > study.grid.intervals else max(followed // 2, 1)
            starts = _steps(0, width * min(followed - length, length), width)
            times = [time for time in analysis.estimate.times if time <= study.grid.times[length]]
            analysis = analysis.changed("follow_up", width=width, horizon=float(study.grid.times[length]))
            analysis = analysis.changed("estimate", times=times).changed("hazard_ratios", periods=())
            analysis = analysis.changed("trials", starts=starts[:MAX_TRIALS])
        if is_wanted:
            analysis = analysis.changed("trials", eligible=self._rules().not_treated_before)
        self._section.document.revise("sequence of trials", analysis)

    def _enter_starts(self, text: str) -> None:
        try:
            self._section.document.edit("trials’ starts", "trials", starts=parse_steps(text))
        except InputError as problem:
            self._section.reject(problem)

    def _compare(self, strategies: dict[str, str]) -> None:
        self._section.document.revise(
            "strategies", self._section.analysis.model_copy(update={"strategies": strategies})
        )


def _steps(first: float, last: float, step: float) -> list[float]:
    count = min(round((last - first) / step, 9), MAX_TRIALS)
    return [float(f"{first + place * step:.12g}") for place in range(int(count) + 1)]


def parse_steps(text: str) -> list[float]:
    """A list of times, or a range of them such as 0 to 12 by 3."""
    if not (match := re.fullmatch(r"(\S+) to (\S+)(?: by (\S+))?", " ".join(text.split()))):
        return parse_numbers(text, _KEY)
    first, last, step = (parse_number(part or "1", _KEY) or 0 for part in match.groups())
    if not (0 < step < np.inf and 0 <= first <= last < np.inf):
        raise InputError("Give the first time, a later one and a step above 0, as in 0 to 12 by 3.", _KEY)
    return _steps(first, last, step)


def as_steps(times: Sequence[float]) -> str:
    if (
        len(times) > 3
        and (step := float(f"{times[1] - times[0]:.12g}")) > 0
        and list(times) == _steps(times[0], times[-1], step)
    ):
        return f"{label(times[0])} to {label(times[-1])} by {label(step)}"
    return as_typed(tuple(times))
