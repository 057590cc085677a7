"""The report as one HTML file, which loads nothing and runs nothing."""

from base64 import b64encode

from jinja2 import Environment, StrictUndefined

from core.figures.style import LIGHT, Theme
from core.report.blocks import Report
from resources import FOLDER


def as_html(report: Report, in_window: bool = False, theme: Theme = LIGHT) -> str:
    environment = Environment(autoescape=True, trim_blocks=True, undefined=StrictUndefined)
    return environment.from_string((FOLDER / "report.html").read_text("utf-8")).render(
        report=report,
        in_window=in_window,
        theme=theme,
        kind=lambda block: type(block).__name__,
        encoded=lambda png: b64encode(png).decode(),
    )
