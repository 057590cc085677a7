"""From the people in the file to those who began under each strategy, by way of each trial."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.common import counted
from core.figures.canvas import LINE, MARGIN, SIZE
from core.figures.layout import Drawing
from core.figures.page import Page
from core.figures.style import Theme, wrap
from core.results.results import Results
from core.spec.figure_settings import FigureSettings

_MOST_TRIALS, _GAP, _PADDING = 40, 0.25, 0.07


@dataclass(frozen=True, eq=False)
class FlowChart:
    steps: Sequence[tuple[Sequence[str], Sequence[str]]]  # the lines of a box, and of those who leave on the way to it
    arms: Sequence[Sequence[str]]
    caption: str
    heading: str = ""


def flow_chart(results: Results, active: int) -> FlowChart:
    findings, names, unit = results.findings, results.names, results.kind.words.unit
    left_out = [f"{own.people:,} {own.reason}" for own in findings.exclusions]
    steps = [([f"{counted(findings.people_in_file, 'person', 'people')} in the file"], list[str]())]
    steps += [([f"{findings.people:,} analysed"], left_out)] if left_out else []
    if sequence := findings.sequence:
        trials = [
            f"At {names.time(own.start)}: {own.at_risk:,} at risk, {own.eligible:,} eligible, {own.starters:,} start"
            for own in sequence.trials
        ]
        if len(trials) > _MOST_TRIALS:
            trials[_MOST_TRIALS - 2 : -1] = [f"… and {len(trials) - _MOST_TRIALS + 1} more, as in the table …"]
        total = f"{counted(max(findings.arm_sizes), *unit)} of {counted(sequence.enrolled, 'person', 'people')}"
        never = sequence.people - sequence.enrolled
        steps.append(
            (
                [f"{total}, in {counted(len(sequence.trials), 'trial')}", *trials],
                [f"{never:,} never eligible"] if never else [],
            )
        )
    departures = findings.diagnostics.departures if findings.diagnostics else []
    arms = [
        [name, f"{size:,} began", f"{sum(departed[1:]):,} departed", f"{exits[:, 1:].sum():,} had an event"]
        for name, size, departed, exits in zip(names.arms, findings.arm_sizes, departures, findings.exits, strict=False)
    ]
    return FlowChart(steps, arms, "One person counts under every strategy that they have kept to so far")


def draw_flow_chart(content: FlowChart, settings: FigureSettings, theme: Theme) -> Drawing:
    page, boxes, arrows = Page(content.heading, content.caption, settings), [], []

    def add(left: float, top: float, width: float, lines: Sequence[str], has_title: bool = True) -> float:
        room = width - 2 * _PADDING
        parts = [
            (part, has_title and not place)
            for place, line in enumerate(lines)
            for part in wrap(line, room, SIZE, has_title and not place)
        ]
        boxes.append((left, top, width, parts))
        return top + len(parts) * LINE + 2 * _PADDING

    width, bottom = 0.62 * page.room, page.top - _GAP
    middle = MARGIN + width / 2
    for place, (lines, leaving) in enumerate(content.steps):
        top = bottom + _GAP
        if leaving:
            top = add(side := MARGIN + 0.55 * page.room, bottom + _GAP / 2, 0.45 * page.room, leaving, False) + _GAP / 2
            arrows.append([(middle, (bottom + top) / 2), (side, (bottom + top) / 2)])
        arrows += [[(middle, bottom), (middle, top)]] if place else []
        bottom = add(MARGIN, top, width, lines)
    across, start = min(len(content.arms), max(int(page.room / 1.3), 1)), bottom
    for first in range(0, len(content.arms), across or 1):
        top, step = bottom + 2 * _GAP, page.room / across
        for place, lines in enumerate(content.arms[first : first + across]):
            centre = MARGIN + (place + 0.5) * step
            bottom = max(bottom, add(centre - step / 2 + 0.05, top, step - 0.1, lines))
            path = [
                (middle, start),
                (middle, start + _GAP / 2),
                (MARGIN / 2, start + _GAP / 2),
                (MARGIN / 2, top - _GAP),
            ]
            arrows.append([*(path if first else [path[0], (middle, top - _GAP)]), (centre, top - _GAP), (centre, top)])
    canvas = page.canvas(bottom + 0.15, theme)
    for points in arrows:
        canvas.arrow(points)
    for left, top, wide, parts in boxes:
        canvas.box(left, top, wide, len(parts) * LINE + 2 * _PADDING)
        for line, (text, is_bold) in enumerate(parts):
            canvas.text(left + wide / 2, top + _PADDING + line * LINE, text, SIZE, is_bold, align="center")
    return Drawing(canvas.figure, [], [])
