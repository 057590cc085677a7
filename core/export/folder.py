"""Writing the output folder. Files are made aside and moved in at the end, so none is ever half written."""

import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from core.common import InputError, Notice, Progress, unwatched
from core.common.files import checksum
from core.common.writing import check_name, move
from core.export.painting import paint
from core.figures.figure_files import FigureFile
from core.figures.figure_specs import FigureSpec
from core.project.loading import is_output
from core.project.model import OUTPUT_PROJECT, Saved
from core.project.saving import save_project
from core.report.contents import build_report, figures_of
from core.report.web_page import as_html
from core.results.results import Results
from core.tables.catalogue import TABLES
from core.tables.every_method import has_familiar_methods
from core.tables.table_files import as_csv, estimates_csv, workbook

if TYPE_CHECKING:  # it loads more than the window needs to appear
    from core.export.painters import Painters

_PARTS = ("", "figures", "tables", "analyses")
_FILES = (
    *("estimates.csv", "hazard_ratios.csv", "subgroups.csv", "trials.csv", "adjustment_sets.csv"),
    *("methods.csv", "stratified.csv", "adherence.csv", "modified.csv", "bias.csv"),
    *("report.html", "report.docx", "tables.xlsx"),
)
_EDITABLE = ("report.docx", "tables.xlsx")  # in which people go on to work
_RECORD = ".riskfork-files.json"  # what the last run wrote, so that nothing else is ever removed


@dataclass(frozen=True)
class Extras:
    word: bool = False
    tables: bool = False
    project: bool = True


def main_tables(results: Results) -> list[str]:
    """Those that stand beside the estimates."""
    findings, bias = results.findings, results.analysis.bias
    needs = {
        "hazard_ratios": results.hazard_ratios,
        "subgroups": findings.subgroups,
        "trials": findings.sequence,
        "adjustment_sets": results.analysis.diagram.arrows.strip(),
        "methods": has_familiar_methods(results),
        "stratified": findings.familiar.stratified,
        "adherence": findings.familiar.instrument,
        "modified": findings.familiar.modifier,
        "bias": bias.has_confounder or bias.has_misclassification,
    }
    return [name for name, has in needs.items() if has]


def check_folder(folder: Path, extras: Extras) -> None:
    """Fails now, and not after a long bootstrap, if `folder` cannot be written."""
    with _staging(folder, extras):
        pass


def write_folder(
    saved: Saved, folder: Path, extras: Extras, progress: Progress = unwatched, painters: "Painters | None" = None
) -> list[Notice]:
    """The files are about the current analysis. Each other one adds its estimates, and a part of the report."""
    project, notices = saved.project, list[Notice]()
    results = saved.results[project.current]
    assert results is not None
    with _staging(folder, extras) as staging:

        def put(name: str, content: bytes) -> None:
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_bytes(content)

        def draw(name: str, spec: FigureSpec) -> FigureFile:
            painting = painters.painting(name, spec, lambda: progress(1.0)) if painters else paint(spec)
            for kind, file in painting.files.items():
                put(f"figures/{name}.{kind}", file.content)
                notices.extend(file.notices)
            return painting.for_the_report

        if painters:
            painters.begin_figures(figures_of(results))
        put("estimates.csv", estimates_csv(results))
        for name in main_tables(results):
            put(f"{name}.csv", as_csv(TABLES[name](results)))
        if extras.project:
            save_project(replace(saved, is_output=True), staging / OUTPUT_PROJECT, progress=lambda _: progress(1.0))
        analyses = saved.by_name()
        report = build_report(project.name, analyses, project.table.source, draw, progress)
        put("report.html", as_html(report).encode())
        for number, (name, own) in enumerate(analyses.items(), start=1):
            if own and own is not results:
                stem = f"analyses/{number}-{re.sub(r'[^0-9A-Za-z]+', '-', name).strip('-')[:60]}"
                put(f"{stem}.csv", estimates_csv(own))
                for table in main_tables(own):
                    put(f"{stem}.{table}.csv", as_csv(TABLES[table](own)))
        if extras.word:
            from core.report.word import as_docx

            put("report.docx", as_docx(report))
        if extras.tables:
            put("tables.xlsx", workbook(results))
            for name in TABLES.keys() - {"estimates"}:
                put(f"tables/{name}.csv", as_csv(TABLES[name](results)))
        progress(1.0)
        _move_in(staging, folder)
    return list(dict.fromkeys(notices))


def _untouched_outputs(folder: Path) -> set[str]:
    """The files that an earlier run wrote there, and that no one has changed since."""
    try:
        record = dict(json.loads((folder / _RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return set()
    present = {path.relative_to(folder).as_posix(): path for part in _PARTS for path in (folder / part).glob("*.*")}
    return {
        name for name, path in present.items() if name in record and path.is_file() and record[name] == checksum(path)
    }


def holds_results(folder: Path) -> bool:
    return any((folder / name).exists() for name in (*_FILES, *_PARTS[1:]))


def _move_in(staging: Path, folder: Path) -> None:
    """All or none: the former files are first moved aside, and go back if another program holds one of them.

    An earlier run's other files go too, since they would pass for this run's.
    """
    new = {path.relative_to(staging).as_posix(): checksum(path) for path in staging.rglob("*") if path.is_file()}
    (staging / _RECORD).write_text(json.dumps(new, indent=1))
    former = sorted({*new, _RECORD} | _untouched_outputs(folder) - {OUTPUT_PROJECT})
    moves = [(folder / name, staging / ".former" / name) for name in former if (folder / name).is_file()]
    moves += [(staging / name, folder / name) for name in (*new, _RECORD)]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            move(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            with suppress(OSError):
                move(target, source)
        raise


@contextmanager
def _staging(folder: Path, extras: Extras) -> Iterator[Path]:
    check_name(folder)
    created: list[Path] = []
    try:
        created = [path for path in (folder, *folder.parents) if not path.exists()]
        for name in (*_PARTS, *_FILES):
            if (folder / name).exists() and (folder / name).is_dir() == (name in _FILES):
                raise InputError(f"{folder / name} is in the way of the results. Move it, or choose another folder.")
        if extras.project and (folder / OUTPUT_PROJECT).exists() and not is_output(folder / OUTPUT_PROJECT):
            raise InputError(
                f"{folder / OUTPUT_PROJECT} holds work saved in the window. Move it, or choose another folder."
            )
        for name, is_written in zip(_EDITABLE, (extras.word, extras.tables), strict=True):
            if is_written and (folder / name).exists() and name not in _untouched_outputs(folder):
                raise InputError(f"{folder / name} may hold someone's edits. Move it, or choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as staging:
            yield Path(staging)
    except OSError as error:
        remedy = "Close any of its files that are open, or choose another folder."
        reason = f"{error.strerror} ({Path(error.filename).name})" if error.filename else error.strerror
        raise InputError(f"The results cannot be written to {folder}: {reason}. {remedy}") from None
    finally:
        for path in created:
            with suppress(OSError):  # only a folder that stayed empty goes
                path.rmdir()
