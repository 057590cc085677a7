"""The figures besides the questions' own, by the names of their files."""

from collections.abc import Callable

from core.figures import crude_figures, diagnostic_figures, familiar_figures, hazard_figures
from core.figures.causal_diagram import DiagramFigure
from core.figures.effect_forests import subgroups_forest
from core.figures.figure_specs import (
    DIAGRAM,
    FigureSpec,
    Timeless,
    banded,
    bands_note,
    caption_of,
    heading_of,
    population_caption,
    timeless_figure,
)
from core.figures.flow_chart import flow_chart
from core.figures.layout import Content, with_colours
from core.figures.panels import PanelFigure
from core.figures.style import LIGHT, Theme
from core.figures.tipping import tipping
from core.inference.measures import Measure
from core.results.names import OTHER_FIGURES
from core.results.results import Results
from core.tables.effects import sample_text

# Each takes the results and an active arm, which only those that are drawn for each arm look at.
_FIGURES: dict[str, Callable[[Results, int], PanelFigure | Timeless]] = {
    "hazard_ratios": hazard_figures.beside_the_risks,
    "forest": hazard_figures.forest,
    "average_hazard_ratio": hazard_figures.averages,
    "counterfactual_hazards": hazard_figures.counterfactual,
    "crude": crude_figures.incidence,
    "crude_stacked": crude_figures.stacked,
    "kaplan_meier": crude_figures.kaplan_meier,
    "conditional": hazard_figures.conditional,
    "survivor": hazard_figures.survivor,
    "subgroups": subgroups_forest,
    "methods": familiar_figures.methods_forest,
    "beside_compliers": familiar_figures.beside_the_compliers,
    "attributable": familiar_figures.attributable,
    "tipping": tipping,
    "balance": diagnostic_figures.love_plot,
    "distribution": diagnostic_figures.distribution,
    "propensity": diagnostic_figures.propensity,
    "weights": diagnostic_figures.weights,
    "model_fit": diagnostic_figures.model_fit,
    "natural_course": diagnostic_figures.natural_course,
    "followers": diagnostic_figures.followers,
    "imputed_values": diagnostic_figures.imputed_values,
    "imputation_rounds": diagnostic_figures.imputation_rounds,
    "flow": flow_chart,
    DIAGRAM: lambda results, _: DiagramFigure.of(results.analysis),
}


def _kind_and_arm(name: str) -> tuple[str, int]:
    """The arm is 0 for a figure about all of them."""
    kind, _, number = name.rpartition("_")
    return (kind, int(number)) if number.isdecimal() else (name, 0)


def figure_title(results: Results, name: str) -> str:
    kind, arm = _kind_and_arm(name)
    return OTHER_FIGURES[kind] + (f": {results.names.arms[arm]}" if arm else "")


def other_figure(results: Results, name: str, theme: Theme = LIGHT) -> FigureSpec:
    (kind, arm), settings, theme = _kind_and_arm(name), results.analysis.figure, with_colours(theme, results)
    figure, own = _FIGURES[kind](results, arm or 1), settings.own(name)
    if not isinstance(figure, PanelFigure):
        return timeless_figure(figure, name, figure_title(results, name), results, theme)
    heading = heading_of(name, figure_title(results, name), settings)
    has_difference = any(row[0].measure is Measure.RISK_DIFFERENCE for row in figure.panels)
    settings = settings.model_copy(
        update={
            "panels": ("difference" if has_difference else "ratio",),
            "at_risk": settings.at_risk if figure.panels[0][0].counted else "none",
            "bands": "none" if settings.bands == "none" and kind != "weights" else "pointwise",
        }
    )
    panels = [banded(row, settings) for row in figure.panels]
    limits = f"{results.analysis.bootstrap.level * 100:g}% {figure.own_limits}" if settings.bands != "none" else ""
    sentences = [
        results.analysis.title,
        population_caption(results) if figure.is_resampled else sample_text(results),
        *figure.sentences,
        bands_note([results], panels, settings) if figure.is_resampled else "",
        f"Shaded: {limits}" if figure.own_limits and limits else "",
    ]
    content = Content(
        panels, results.findings, results.names, figure.overlaid, heading, caption_of(sentences, settings), own
    )
    return FigureSpec(content, settings, theme)
