"""From the people to their stratified table."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from core.cohort.histories import Status
from core.cohort.sample_design import Sandwich
from core.common import Floats, Groups, InputError, Ints, Notice, counted, listed, note, warning
from core.person_time.discretized import DiscretizedStudy
from core.stratified.records import Homogeneity, Stratified, Stratum, Summary
from core.stratified.summaries import OF_RATES, OF_RISKS, TESTS, Cells, Estimate

MAX_STRATA = 500
_MOST_VARIANCE_LOST = 0.12  # with which 95% limits cover 93.4%
_KEY, _NUDGE = "estimate.strata", 1e-6


def stratify(study: DiscretizedStudy, columns: Sequence[str], notices: list[Notice]) -> Stratified:
    """Everyone who is analysed, to the horizon. Each active arm is compared with the reference alone."""
    cohort, table = study.cohort, _Table(study, columns)
    shown = zip(table.names, *table.sums(1), *table.sums(table.weights), strict=True)
    strata = [
        Stratum(name=name, events=events.round().astype(int).tolist(), totals=totals.tolist(), rates=(a / n).tolist())
        for name, events, totals, a, n in shown
    ]
    notices += table.cautions()
    active = range(1, len(cohort.arms))
    return Stratified(
        strata=strata,
        summaries=[own for arm in active for own in table.summaries(arm)],
        tests=[own for arm in active for own in table.tests(arm)] if cohort.design.is_simple else [],
    )


class _Table:
    def __init__(self, study: DiscretizedStudy, columns: Sequence[str]) -> None:
        cohort = self._cohort = study.cohort
        self._summaries = OF_RATES if study.kind.has_follow_up else OF_RISKS
        self._people, self._events, self._totals = _follow(study)
        values = [cohort.table.columns[name].values[self._people] for name in columns]
        groups = Groups(values, len(self._people))
        if len(groups.representatives) > MAX_STRATA:
            problem = (
                f"By {listed(columns)} there are {len(groups.representatives):,} strata, and {MAX_STRATA} are the most."
            )
            raise InputError(f"{problem} Use fewer columns, or group a measurement with cut().", _KEY)
        self.names = [
            ", ".join(f"{name} = {cohort.table.columns[name].cell(person)}" for name in columns)
            for person in self._people[groups.representatives].tolist()
        ]
        self._stratum, self._arm = groups.index, cohort.arm[self._people]
        self._sizes = np.zeros((len(self.names), len(cohort.arms)))
        np.add.at(self._sizes, (self._stratum, self._arm), 1)
        self.weights = cohort.case_weights.values[0, self._people]

    def sums(self, weights: Floats | int) -> Floats:
        """Events and totals, as (2, strata, arms)."""
        shape = len(self.names), len(self._cohort.arms)
        cells = self._stratum * shape[1] + self._arm
        return np.array(
            [
                np.bincount(cells, weights * own, shape[0] * shape[1]).reshape(shape)
                for own in (self._events, self._totals)
            ]
        )

    def cautions(self) -> Iterator[Notice]:
        for arm, title in enumerate(self._cohort.arm_titles):
            if lacking := np.flatnonzero(self._sizes[:, arm] == 0).tolist():
                names = "; ".join([*(self.names[own] for own in lacking[:8]), *["and more"] * (len(lacking) > 8)])
                text = (
                    f"The stratified estimates leave out {counted(int(self._sizes[lacking].sum()), 'person', 'people')}"
                    f", whose strata have no one in the arm '{title}': {names}. Merge levels, or use fewer columns."
                )
                yield warning("stratum_lacks_an_arm", text, arm=title)
        if any(map(self._is_sparse, range(1, len(self._cohort.arms)))):
            text = "The strata are so small that standardized estimates have no limits, which would be too narrow."
            yield note("sparse_strata", f"{text} Those of Mantel–Haenszel still hold.")

    def _is_sparse(self, arm: int) -> bool:
        """A cell of n people shows only (n − 1) / n of its variance. Small cells also count most in a standard."""
        sizes = self._sizes[self._cells(arm)[0]][:, [0, arm]]
        parts = sizes.sum(axis=1, keepdims=True) ** 2 / sizes
        return bool((parts / sizes).sum() > _MOST_VARIANCE_LOST * parts.sum())

    def _cells(self, arm: int) -> tuple[Ints, Cells]:
        events, totals = self.sums(self.weights)
        both = np.flatnonzero((totals[:, arm] > 0) & (totals[:, 0] > 0))
        return both, Cells(events[both, arm], events[both, 0], totals[both, arm], totals[both, 0])

    def summaries(self, arm: int) -> Iterator[Summary]:
        both, cells = self._cells(arm)
        for (method, measure), summarize in self._summaries.items():
            estimate, variance = map(float, summarize(cells))
            if not self._cohort.design.is_simple and np.isfinite(estimate):
                variance = self._robust_variance(summarize, arm, both, cells)
            estimate, error = (
                (estimate, np.sqrt(variance)) if np.isfinite(estimate + variance) and len(both) else (np.nan, np.nan)
            )
            error = np.nan if method in ("standardized", "smr") and self._is_sparse(arm) else error
            yield Summary(name=method, kind=measure, arm=arm, estimate=estimate, error=error or np.nan)

    def _robust_variance(self, summarize: Callable[[Cells], Estimate], arm: int, both: Ints, cells: Cells) -> float:
        """Each person's part is their own event and time, times the summary's slopes in their cell."""
        values = np.array(cells)
        sizes = _NUDGE * np.maximum(values, values.mean(axis=1, keepdims=True) * _NUDGE**0.5).ravel()
        nudges = np.diag(sizes).reshape(-1, *values.shape)
        up, down = (summarize(Cells(*(values + sign * nudges).swapaxes(0, 1)))[0] for sign in (1, -1))
        slopes = np.zeros((2, len(self.names), len(self._cohort.arms)))
        slopes[:, both[:, None], [arm, 0]] = ((up - down) / (2 * sizes)).reshape(2, 2, -1).mT
        of_events, of_totals = slopes[:, self._stratum, self._arm]
        parts = self.weights * (of_events * self._events + of_totals * self._totals)
        return float(Sandwich(self._cohort.design, self._people).covariance(parts[None])[0, 0])

    def tests(self, arm: int) -> Iterator[Homogeneity]:
        for measure in dict.fromkeys(measure for _, measure in self._summaries if measure in TESTS):
            statistic, freedom = TESTS[measure](self._cells(arm)[1])
            yield Homogeneity(
                kind=measure, arm=arm, chi_square=statistic if freedom > 0 else np.nan, freedom=max(freedom, 0)
            )


def _follow(study: DiscretizedStudy) -> tuple[Ints, Floats, Floats]:
    """Those who count, whether each has the event, and their time at risk; at a fixed time that is 1."""
    if (values := study.cohort.values) is None:
        own = study.exact_times
        return own.people, 1.0 * (own.status == Status.EVENT), own.grid.width * np.round(own.until - own.after, 9)
    if not study.cohort.outcome_type.is_risk:
        raise InputError("A stratified table counts events, and this outcome is measured. Use subgroups.", _KEY)
    seen = np.flatnonzero(~np.isnan(values))
    return seen, values[seen], np.ones(len(seen))
