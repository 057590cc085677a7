"""The user's own words for their arms, events and time, and the sentences made from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from core.common import label
from core.spec.analysis import Analysis
from core.spec.analysis_tables import NATURAL, Level, Outcome
from core.spec.estimands import Estimand, Strategy

_LONG_NAME = 35
QUESTIONS = {
    Estimand.TOTAL: "Total effect",
    Estimand.DIRECT: "Controlled direct effect",
    Estimand.SEPARABLE: "Separable effects",
    Estimand.COMPOSITE: "Composite outcome",
    Estimand.COMPLIER: "Effect in compliers",
}

# By the name of their files.
OTHER_FIGURES = {
    "hazard_ratios": "Hazard ratios beside the risks",
    "forest": "Hazard ratios by period",
    "average_hazard_ratio": "The average hazard ratio, by length of follow-up",
    "counterfactual_hazards": "Counterfactual hazards",
    "crude": "Crude cumulative incidence",
    "crude_stacked": "Crude incidence, stacked by cause",
    "kaplan_meier": "Kaplan–Meier",
    "conditional": "Risk among those without the competing event",
    "survivor": "Bounds on the survivor average causal effect",
    "subgroups": "Effects in subgroups",
    "methods": "Every method, by whom it is about",
    "beside_compliers": "In compliers, by intention to treat and as treated",
    "attributable": "Attributable fractions",
    "tipping": "The unmeasured confounder that would tip the effect",
    "balance": "Balance before and after weighting",
    "distribution": "A covariate before and after weighting",
    "propensity": "Propensity scores",
    "weights": "Weights over time",
    "model_fit": "Modelled and observed risks",
    "natural_course": "Simulated and observed covariates",
    "followers": "People who follow each strategy",
    "imputed_values": "Imputed and observed values",
    "imputation_rounds": "The imputed values, round by round",
    "flow": "Who was analysed",
    "diagram": "The causal diagram",
}


def questions_for(analysis: Analysis) -> list[Estimand]:
    """Those to offer."""
    has_compliers = analysis.treatment.instrument or analysis.question is Estimand.COMPLIER
    return [question for question in QUESTIONS if has_compliers or question is not Estimand.COMPLIER]


@dataclass(frozen=True)
class Names:
    arms: tuple[str, ...]
    event: str
    competing: str
    unit: str

    @classmethod
    def of(cls, analysis: Analysis, arms: Sequence[str], codes: Sequence[str] = ()) -> "Names":
        outcome, column, chosen = analysis.outcome, analysis.treatment.column, analysis.figure.arm_names
        usual = [arm if _speaks_for_itself(arm) else f"{column} = {arm}" for arm in arms]
        if analysis.kind.has_strategies:
            usual = [f"{NATURAL} course" if arm == NATURAL else arm.replace("_", " ") for arm in arms]
        return cls(
            tuple(
                chosen.get(code) or chosen.get(arm) or name
                for code, arm, name in zip(codes or arms, arms, usual, strict=True)
            ),
            outcome.event_name or _only_status(outcome.event) or _value_name(outcome) or "the event",
            outcome.competing_name or _only_status(outcome.competing) or "the competing event",
            analysis.follow_up.unit if analysis.kind.has_follow_up else "",
        )

    def abridged(self) -> "Names":
        """Long names of arms without the words that all of them begin with, so that cutting them keeps them apart."""
        words = [arm.split() for arm in self.arms]
        differing = (index for index, alike in enumerate(zip(*words, strict=False)) if len(set(alike)) > 1)
        shared = next(differing, min(map(len, words)) - 1)
        if shared <= 0 or max(map(len, self.arms)) <= _LONG_NAME:
            return self
        return replace(self, arms=tuple("…" + " ".join(arm[shared:]) for arm in words))

    def strategy(self, strategy: Strategy) -> str:
        return " / ".join(self.arms[arm] for arm in strategy)

    def time(self, time: float) -> str:
        text = label(float(f"{time:.6g}"))
        if not self.unit:
            return f"time {text}"
        return f"{text} {self.unit.removesuffix('s') if time == 1 else self.unit}"

    def period(self, start: float, stop: float) -> str:
        return f"{start:g} to {stop:g} {self.unit}".strip()

    def versus(self, active: int) -> str:
        return f"{self.arms[active]} vs {self.arms[0]}"

    def components(self, active: int) -> str:
        return (
            f"The direct component of {self.arms[active]} acts on {self.event}, the indirect one on {self.competing}."
        )

    def outcome(self, estimand: Estimand) -> str:
        """What the risk is of."""
        return {
            Estimand.TOTAL_COMPETING: self.competing,
            Estimand.COMPLIER_COMPETING: self.competing,
            Estimand.COMPOSITE: f"{self.event} or {self.competing}",
            Estimand.CONDITIONAL: f"{self.event}, among those who escape {self.competing}",
            Estimand.DIRECT: f"{self.event}, had {self.competing} been eliminated",
        }.get(estimand, self.event)


def _speaks_for_itself(level: str) -> bool:
    is_yes_or_no = level.lower() in ("true", "false", "yes", "no")
    return len(level) > 1 and any(character.isalpha() for character in level) and not is_yes_or_no


def _only_status(levels: Sequence[Level]) -> str:
    return f"‘{levels[0]}’" if len(levels) == 1 and _speaks_for_itself(label(levels[0])) else ""


def _value_name(outcome: Outcome) -> str:
    return outcome.value + (f" = {' or '.join(map(label, outcome.event))}" if outcome.value and outcome.event else "")


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]
