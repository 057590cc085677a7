"""The warnings that the g-formula's simulation strays from what was seen, or is too noisy."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from core.common import Notice, Remedy, listed, warning
from core.diagnostics.findings import Findings
from core.diagnostics.records import BEYOND_CHANCE, FEWEST_AT_RISK, FEWEST_REPLICATES, IMBALANCE, Diagnostics
from core.estimators.catalogue import implementations
from core.inference.uncertainty import Uncertainty
from core.spec.study_kinds import StudyKind

_LARGEST_GAP = 0.02
_LARGEST_SIMULATION_SHARE = 1 / 3  # which widens the limits by 5%


def natural_course_gaps(diagnostics: Diagnostics, findings: Findings) -> Iterator[Notice]:
    """Where the simulated natural course leaves what was seen, by more than chance and by enough to matter."""
    names = []
    for own in diagnostics.means:
        bounds = np.maximum(BEYOND_CHANCE * np.array(own.error), IMBALANCE * own.spread)
        is_sound = (findings.at_risk[own.arm, :-1] >= FEWEST_AT_RISK) & (np.array(own.error) > 0)
        names += [own.name] if ((np.abs(np.subtract(own.modelled, own.observed)) > bounds) & is_sound).any() else []
    for fit in diagnostics.fitted if diagnostics.simulated else ():
        seen, at_risk = np.array(fit.observed), findings.at_risk[fit.arm]
        bounds = np.maximum(BEYOND_CHANCE * np.sqrt(np.fmax(seen * (1 - seen), 0) / at_risk.clip(1)), _LARGEST_GAP)
        if ((np.abs(fit.modelled - seen) > bounds) & (seen * at_risk >= FEWEST_AT_RISK / 3)).any():
            names.append("the risk of the " + ("competing " if fit.cause == "competing" else "") + "event")
    if names:
        text = "Under the treatment that people really had, the simulation strays from what was seen in "
        text += f"{listed(list(dict.fromkeys(names)))}. A model is wrong: add splines, lags or interactions to it."
        yield warning("natural_course", text)


def noisy_simulation(findings: Findings, kind: StudyKind, uncertainty: Uncertainty) -> Iterator[Notice]:
    simulated, shares = findings.diagnostics and findings.diagnostics.simulated, [0.0]
    names = (each.name for each, own in implementations(findings.estimands, kind).items() if own.simulates)
    for name, own in product(names, simulated.errors if simulated else ()):
        keys = ((name, own.estimand, each) for each in (own.strategy, (0,) * len(own.strategy)))
        risks, reference = (uncertainty.draws[key][:, -1] for key in keys)
        for error, values in ((own.risk, risks), (own.difference, risks - reference)):
            if len(values := values[np.isfinite(values)]) >= FEWEST_REPLICATES and values.std() > 1e-9:
                shares.append(error / values.std())
    if simulated and max(shares) > _LARGEST_SIMULATION_SHARE:
        wanted = simulated.people * math.ceil((1.5 * max(shares) / _LARGEST_SIMULATION_SHARE) ** 2)
        text = f"The g-formula's simulation error is up to {max(shares):.0%} of a bootstrap standard error."
        remedy = Remedy("Simulate more people", "simulation.people", wanted)
        yield warning("simulation_error", f"{text} Simulate more people", remedy, ".")
