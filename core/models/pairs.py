"""Matching each treated person to an untreated one on the propensity score (Rosenbaum and Rubin 1985)."""

from dataclasses import dataclass

import numpy as np

from core.cohort.sample_design import SampleDesign
from core.common import Flags, Floats, InputError, Ints

DEFAULT_CALIPER = 0.2  # standard deviations of the logit


@dataclass(frozen=True, eq=False)
class Pairs:
    first: Ints  # each person's treated partner, or themselves
    is_matched: Flags
    width: float  # the caliper, on the logit
    tied: int  # pairs in which the order of the rows chose among equal scores

    @property
    def design(self) -> SampleDesign:
        """Each pair is a cluster, and so is each person who has no partner."""
        return SampleDesign(len(self.first), clusters=np.unique(self.first, return_inverse=True)[1])


def match(logits: Floats, is_treated: Flags, caliper: float) -> Pairs:
    """From the highest score down, each takes the nearest who is unused and within the caliper; ties by the row.

    The untreated with one score wait in one queue. Since the treated only go down, the queues that they have passed
    form a stack with the nearest on top, so after sorting the time is in proportion to the number of people.
    """
    if not (np.isfinite(logits).all() and np.ptp(logits)):
        problem = (
            "The treatment model gives everyone the same propensity score, or none, so there is nothing to match on."
        )
        raise InputError(f"{problem} Give it covariates, or use weights.", "estimate.balance")
    order, width = np.argsort(-logits, kind="stable"), caliper * float(logits.std(ddof=1))
    treated, untreated = order[is_treated[order]], order[~is_treated[order]]
    starts = np.flatnonzero(np.diff(logits[untreated], prepend=np.inf))
    scores, heads, rows = [*logits[untreated[starts]].tolist(), -np.inf], starts.tolist(), untreated.tolist()
    ends, passed, below, partners = [*heads[1:], len(rows)], list[int](), 0, list[int]()
    for score in logits[treated].tolist():
        while scores[below] >= score:
            passed.append(below)
            below += 1
        up, down = scores[passed[-1]] - score if passed else np.inf, score - scores[below]
        if min(up, down) > width:
            partners.append(-1)
            continue
        is_above = up < down or (up == down and rows[heads[passed[-1]]] < rows[heads[below]])
        queue = passed[-1] if is_above else below
        partners.append(rows[heads[queue]])
        heads[queue] += 1
        if heads[queue] == ends[queue]:
            below, _ = (below, passed.pop()) if is_above else (below + 1, 0)
    taken = np.array(partners)
    if not (has_partner := taken >= 0).any():
        raise InputError(
            "No two people of different arms have scores within the caliper. Widen it.", "estimate.caliper"
        )
    first, is_matched = np.arange(len(logits)), np.zeros(len(logits), bool)
    first[taken[has_partner]] = treated[has_partner]
    is_matched[taken[has_partner]] = is_matched[treated[has_partner]] = True
    is_tied = np.zeros(len(logits), bool)
    for own in treated, untreated:
        is_tied[first[own[is_matched[own] & np.isin(logits[own], logits[own[~is_matched[own]]])]]] = True
    return Pairs(first, is_matched, width, int(is_tied.sum()))
