"""The user's causal diagram."""

from collections.abc import Mapping
from dataclasses import dataclass

from core.diagram.checks import adjusted_nodes, diagram_of
from core.diagram.graph import COMPETING, EVENT, CausalDiagram
from core.diagram.layout import Box, course, placed
from core.figures.canvas import MARGIN, SIZE
from core.figures.layout import Drawing
from core.figures.page import Page
from core.figures.style import Theme, shorten, text_width
from core.results.names import Names
from core.spec.analysis import Analysis
from core.spec.figure_settings import FigureSettings

CAPTION = "Coloured: the treatment and the outcomes. Boxed: adjusted for. Dashed: unmeasured"
_WIDEST, _HEIGHT = 1.7, 0.26


@dataclass(frozen=True, eq=False)
class DiagramFigure:
    diagram: CausalDiagram
    titles: Mapping[str, str]
    main: Mapping[str, int]  # the colours of the treatment and the outcomes
    adjusted: set[str]
    caption: str = CAPTION
    heading: str = ""

    @classmethod
    def of(cls, analysis: Analysis, diagram: CausalDiagram | None = None) -> "DiagramFigure":
        diagram, names = diagram or diagram_of(analysis) or CausalDiagram(), Names.of(analysis, ())
        titles = {name: name for name in diagram.nodes} | {EVENT: names.event, COMPETING: names.competing}
        main = {analysis.treatment.column: 2, EVENT: 0, COMPETING: 0}
        return cls(placed(diagram), titles, main, adjusted_nodes(diagram, analysis))


def draw_diagram(content: DiagramFigure, settings: FigureSettings, theme: Theme) -> Drawing:
    page, diagram = Page(content.heading, content.caption, settings), content.diagram
    height = min(1.6 + 0.22 * len(diagram.nodes), 7)
    canvas, boxes = page.canvas(page.top + height + 0.15, theme), dict[str, Box]()
    titles = {name: shorten(content.titles[name], _WIDEST, SIZE, name in content.main) for name in diagram.nodes}
    for name, node in diagram.nodes.items():
        (x, y), width = node.place or (0, 0), text_width(titles[name], SIZE, name in content.main) + 0.16
        centre = MARGIN + width / 2 + x * (page.room - width), page.top + _HEIGHT / 2 + y * (height - _HEIGHT)
        boxes[name] = Box(centre, width, _HEIGHT)
    for links, is_shared in ((diagram.arrows, False), (diagram.confounded, True)):
        for link in links:
            canvas.arrow(course(link, boxes, is_shared), is_shared)
    for name, box in boxes.items():
        colour = theme.colour(content.main[name]) if name in content.main else theme.text
        is_latent = diagram.nodes[name].is_latent
        if is_latent or name in content.adjusted:
            canvas.box(box.centre[0] - box.width / 2, box.centre[1] - _HEIGHT / 2, box.width, _HEIGHT, is_latent)
        canvas.text(box.centre[0], box.centre[1] - 0.075, titles[name], SIZE, name in content.main, colour, "center")
    return Drawing(canvas.figure, [], [])
