"""The analysis of one imputation, which any process can do."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from core.cohort.cohort import Cohort
from core.common import CancelCheck
from core.common.blas import one_blas_thread
from core.common.progress import uncancelled
from core.diagnostics.description import describe_study
from core.diagnostics.findings import Findings
from core.estimators.study import estimate_discretized
from core.inference.bootstrap import bootstrap
from core.inference.influence import multiplier_draws
from core.inference.local import ThisMachine
from core.inference.uncertainty import Uncertainty
from core.missing.imputed import Imputations
from core.spec.estimands import Risks
from core.spec.expressions.formula import EXPANSIONS

_PILOT = 100  # replicates


@dataclass(frozen=True, eq=False)
class AnalysedImputation:
    cohort: Cohort
    traces: Mapping[str, list[float]]
    subgroups: tuple[str, ...]
    risks: Risks
    findings: Findings
    draws: Risks  # from its influence values, or a few replicates of the first


@dataclass(frozen=True, eq=False)
class EachImputation:
    imputations: Imputations
    expansions: Mapping[str, list[list[str]]] = field(default_factory=EXPANSIONS.copy)

    @one_blas_thread()
    def compute(self, first: int, check_cancelled: CancelCheck = uncancelled) -> AnalysedImputation:
        EXPANSIONS.update(self.expansions)
        analysis, draws = self.imputations.analysis, Risks()
        completed, traces = self.imputations.with_traces(first, check_cancelled)
        estimated, seed = estimate_discretized(completed, analysis, [], check_cancelled), analysis.bootstrap.seed
        findings = describe_study(estimated, analysis, check_cancelled, checks_form=not first)
        if analysis.uses_influence:
            draws = multiplier_draws(estimated, seed, check_cancelled)
        elif not (first or analysis.kind.has_follow_up):
            # Covariates can explain most of such an outcome, so counting people says little of its precision.
            batches = bootstrap(estimated, _PILOT, seed, ThisMachine(1), lambda _: check_cancelled())
            draws = Uncertainty.of_batches(batches).draws
        levels = estimated.subgroups.levels
        return AnalysedImputation(completed.cohort, traces, levels, estimated.risks, findings, draws)
