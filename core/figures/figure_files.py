"""A drawing as the bytes of a file. The window's preview is the PNG."""

import io
import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from core.common import InputError, Notice, warning
from core.figures.figure_specs import FigureSpec
from core.figures.layout import MM_PER_INCH
from core.figures.style import lacks_letters
from core.spec.figure_settings import FigureFormat

SUFFIXES: dict[str, FigureFormat] = {".pdf": "pdf", ".svg": "svg", ".png": "png", ".tiff": "tiff", ".tif": "tiff"}
_MOST_PIXELS = 150_000_000
_NO_DATE: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}

# Text stays text, for the journal to search and restyle. Set once, since threads share these.
matplotlib.rcParams.update({"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "riskfork"})
matplotlib.rcParams["text.hinting"] = "no_hinting"  # at some resolutions, hinted text is wider than it was measured


@dataclass(frozen=True)
class FigureFile:
    content: bytes
    size: tuple[float, float]  # mm
    notices: list[Notice]


def render(spec: FigureSpec, kind: FigureFormat, dpi: float | None = None) -> FigureFile:
    drawing, buffer, dpi = spec.draw(), io.BytesIO(), dpi or spec.settings.dpi
    figure, notices = drawing.figure, list(drawing.notices)
    width, height = map(float, figure.get_size_inches())
    if lacks_letters("".join(text.get_text() for text in figure.texts)):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        notices.append(warning("missing_letters", "Some letters show as boxes. Install the Noto Sans CJK font."))
    if kind in _NO_DATE:
        figure.savefig(buffer, format=kind, metadata=_NO_DATE[kind])
    elif width * height * dpi**2 > _MOST_PIXELS:
        raise InputError(
            "The image would have over 150 million pixels. Lower the resolution, or use PDF.", "figure.dpi"
        )
    else:
        figure.set_dpi(dpi)
        figure.set_size_inches((round(width * dpi) + 0.01) / dpi, (round(height * dpi) + 0.01) / dpi)  # Agg rounds down
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()
        # Journals refuse images with transparency.
        image = Image.frombytes("RGBA", size, pixels).convert("L" if spec.settings.greyscale else "RGB")
        image.save(buffer, kind, dpi=(dpi, dpi), compress_level=2, compression="tiff_lzw")
    return FigureFile(buffer.getvalue(), (width * MM_PER_INCH, height * MM_PER_INCH), notices)
