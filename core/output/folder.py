"""Writing the output folder. Files are made aside and moved in at the end, so none is ever half written."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from core.estimands import Estimand
from core.messages import InputError, Notice, warning
from core.output.estimates_csv import estimates_csv
from core.output.figures import draw_figure
from core.output.names import QUESTIONS
from core.output.panels import View
from core.progress import Progress, unwatched
from core.results import Results

_DOTS_PER_INCH = 160
_OWN_FIGURE = re.compile(rf"({'|'.join(QUESTIONS)})(_\d+)?\.png")


def check_folder(folder: Path) -> None:
    """Fails now, and not after a long bootstrap, if `folder` cannot be written."""
    with _staging(folder):
        pass


def write_folder(results: Results, folder: Path, progress: Progress = unwatched) -> list[Notice]:
    views = _views(results)
    with _staging(folder) as staging, warnings.catch_warnings(record=True) as lettering:
        warnings.filterwarnings("always", "Glyph .* missing")
        (staging / "estimates.csv").write_bytes(estimates_csv(results))
        for index, (name, view) in enumerate(views.items()):
            progress(index / len(views))
            figure = draw_figure(results, view).figure
            figure.savefig(staging / name, dpi=_DOTS_PER_INCH, pil_kwargs={"compress_level": 3})
        progress(1.0)
        (staging / "estimates.csv").replace(folder / "estimates.csv")
        (folder / "figures").mkdir(exist_ok=True)
        # An earlier run's figure would pass for one of this run.
        for old in (folder / "figures").iterdir():
            if _OWN_FIGURE.fullmatch(old.name) and old.name not in views:
                old.unlink()
        for name in views:
            (staging / name).replace(folder / "figures" / name)
    if any("Glyph" in str(caught.message) for caught in lettering):
        return [
            warning("missing_letters", "Some letters show as boxes in the figures. Install the Noto Sans CJK font.")
        ]
    return []


def _views(results: Results) -> dict[str, View]:
    """By file name: a figure for each question, with every estimator that answers it."""
    views, arms = {}, len(results.study.cohort.arms)
    for question in QUESTIONS:
        estimators = tuple(results.estimators_of(question))
        one_per_arm = question is Estimand.SEPARABLE and arms > 2
        for active in range(1, arms if one_per_arm else 2) if estimators else ():
            views[f"{question}_{active}.png" if one_per_arm else f"{question}.png"] = View(
                question, estimators, active=active
            )
    return views


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    created: list[Path] = []
    try:
        created = [path for path in (folder, *folder.parents) if not path.exists()]
        for path, should_be_folder in ((folder, True), (folder / "figures", True), (folder / "estimates.csv", False)):
            if path.exists() and path.is_dir() != should_be_folder:
                raise InputError(f"{path} is in the way of the results. Move it, or choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as staging:
            yield Path(staging)
    except OSError as error:
        remedy = "Close any of its files that are open, or choose another folder."
        raise InputError(f"The results cannot be written to {folder}: {error.strerror}. {remedy}") from None
    finally:
        for path in created:
            with suppress(OSError):  # only a folder that stayed empty goes
                path.rmdir()
