"""Results, kept so that going back to an analysis computes nothing again."""

from dataclasses import replace

from core.common import Table
from core.project.model import Project
from core.results.results import Results
from core.spec.analysis import Analysis

_SPARE = 3  # besides those of the project's analyses, for undo
_LARGEST_KEPT_STUDY = 50_000  # people


class ResultsCache:
    def __init__(self) -> None:
        self._kept: list[tuple[Table, Results]] = []

    def find(self, table: Table, analysis: Analysis, unfinished_too: bool = False) -> Results | None:
        for results in self.of_table(table):
            if (results.is_complete or unfinished_too) and results.serves(analysis):
                return results if results.analysis is analysis else replace(results, analysis=analysis)
        return None

    def of_table(self, table: Table) -> list[Results]:
        return [results for own, results in self._kept if own is table]

    def of_project(self, project: Project) -> list[Results | None]:
        return [self.find(project.table, entry.analysis, unfinished_too=True) for entry in project.entries]

    def keep(self, project: Project, results: Results) -> None:
        if known := self.find(project.table, results.analysis):
            known.hazard_ratios_by_settings.update(results.hazard_ratios_by_settings)
            return
        self._kept = [
            pair for pair in self._kept if not (pair[0] is project.table and pair[1].serves(results.analysis))
        ]
        light = results if results.findings.people <= _LARGEST_KEPT_STUDY else replace(results, study=None)
        kept, spare = [], _SPARE
        for table, each in [(project.table, light), *self._kept]:
            is_needed = table is project.table and any(each.serves(entry.analysis) for entry in project.entries)
            # Stored results are never dropped: without the data, nothing could compute them again.
            if is_needed or (table is project.table and not project.has_data) or (spare := spare - 1) >= 0:
                kept.append((table, each))
        self._kept = kept
