"""Drawing a folder's figures on every core. Those that need no hazard ratios can begin before these are there."""

import pickle
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import matplotlib.figure  # noqa: F401  # so that a helper has it ready

from core.common import CancelCheck, InputError
from core.common.progress import uncancelled
from core.estimators.catalogue import ESTIMATORS
from core.export.painting import Painting, paint
from core.figures.figure_specs import FigureSpec
from core.inference.helpers import Team
from core.report.contents import figures_of
from core.results.results import Results


@dataclass(frozen=True)
class _Painter:
    def compute(self, first: bytes, check_cancelled: CancelCheck = uncancelled) -> Painting | None:
        """`first` was pickled by this program, a moment ago. None for a figure that is refused."""
        with suppress(InputError):
            return paint(pickle.loads(first)[1])
        return None


class Painters(Team):
    def __init__(self, jobs: int) -> None:
        super().__init__(jobs, _Painter)
        self._begun: dict[str, bytes] = {}

    def begin_figures(self, specs: Mapping[str, FigureSpec]) -> None:
        """A name that was given before keeps its figure."""
        # Pickled here, since another thread could meet a value while it is being cached.
        new = {name: pickle.dumps((name, spec)) for name, spec in specs.items() if name not in self._begun}
        self._begun |= new
        self.begin(self._work or _Painter(), [*new.values()])

    def begin_early(self, results: Results) -> None:
        """Crude curves get their limits with the hazard ratios, and the forest of every method has those."""
        if results.lacks_hazard_ratios and all(ESTIMATORS[name].is_adjusted for name in results.findings.estimands):
            self.begin_figures({name: own for name, own in figures_of(results).items() if "methods" not in name})

    def painting(self, name: str, spec: FigureSpec, check_cancelled: CancelCheck) -> Painting:
        return (name in self._begun and self.result(self._begun[name], check_cancelled)) or paint(spec)
