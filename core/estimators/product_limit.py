"""The mean over people of each cause's risk, where their hazards are multiples of shared baselines.

Baselines are (causes, times), relative hazards (causes, people), and the results are the risks' steps, as
(causes, times). A person survives a time with the probability 1 − Σ baseline·relative.
"""

from itertools import product

import numpy as np

from core.common import CancelCheck, Floats

_BLOCK_CELLS = 500_000
_WORTH_A_SERIES = 2_000_000  # people × times
_RUN = 32  # times whose products are built up side by side with those of the other runs
_SPAN, _DEGREE = 0.5, 10  # a span's hazard, and its series' length: the first term left out is below 1.3e-11
_GONE = 1e-15


def mean_steps(baselines: Floats, relative: Floats, shares: Floats, check_cancelled: CancelCheck) -> Floats:
    if relative.shape[1] * baselines.shape[1] < _WORTH_A_SERIES:
        return _person_by_person(baselines, relative, shares, check_cancelled)
    total, sizes = np.zeros(baselines.shape), np.ceil(np.log2((baselines.sum(axis=1) @ relative).clip(_SPAN, 1e300)))
    for size in np.unique(sizes):
        people = np.flatnonzero(sizes == size)
        method = _by_series if len(people) * baselines.shape[1] > _WORTH_A_SERIES / 4 else _person_by_person
        total += method(baselines, relative[:, people], shares[people], check_cancelled)
    return total


def _by_series(baselines: Floats, relative: Floats, shares: Floats, check_cancelled: CancelCheck) -> Floats:
    """For people of like hazards, in a time that grows with their number plus that of the times.

    Over a span of little hazard, survival is a short polynomial in the relative hazards, with coefficients that
    everyone shares. So the people enter only through their moments, once for each span.
    """
    (causes, times), largest = baselines.shape, relative.max(axis=1, keepdims=True).clip(1e-300)
    baselines, relative = (np.pad(own, ((0, 2 - causes), (0, 0))) for own in (baselines * largest, relative / largest))
    first, second = (np.vander(own, _DEGREE + 2, increasing=True).T.copy() for own in relative)
    total, left, start, so_far = np.zeros((2, times)), shares.copy(), 0, np.append(0, baselines.sum(axis=0).cumsum())
    while start < times and left.sum() > _GONE:
        check_cancelled()
        stop = int(np.searchsorted(so_far, so_far[start] + _SPAN, "right")) - 1
        if stop <= start:  # one steep time, at which a person's steps may sum past 1
            hazards, stop = baselines[:, start] @ relative, start + 1
            total[:, start] = baselines[:, start] * (relative @ (left / hazards.clip(1)))
            left *= (1 - hazards).clip(0)
        else:
            terms, moments = _coefficients(baselines[:, start:stop]), (first * left) @ second.T
            exposed = np.tensordot([moments[1:, :-1], moments[:-1, 1:]], terms[..., :-1], 2)
            total[:, start:stop] = baselines[:, start:stop] * exposed
            left *= ((terms[..., -1] @ second[:-1]) * first[:-1]).sum(axis=0)
        start = stop
    return total[:causes]


def _coefficients(baselines: Floats) -> Floats:
    """Of xʲ·yᵏ in Π (1 − a·x − b·y), as (j, k, the times so far from none to all)."""
    terms = np.zeros((_DEGREE + 1, _DEGREE + 1, baselines.shape[1] + 1))
    terms[0, 0] = 1
    for j, k in product(range(_DEGREE + 1), repeat=2):
        if 0 < j + k <= _DEGREE:
            steps = (baselines[0] * terms[j - 1, k, :-1] if j else 0) + (
                baselines[1] * terms[j, k - 1, :-1] if k else 0
            )
            terms[j, k, 1:] = -np.cumsum(steps)
    return terms


def _person_by_person(baselines: Floats, relative: Floats, shares: Floats, check_cancelled: CancelCheck) -> Floats:
    causes, times = baselines.shape
    total, length = np.zeros((causes, times)), max(_BLOCK_CELLS // times, 16)
    may_pass_one = baselines.max(axis=1) @ relative > 1
    for is_capped, method in ((False, _by_runs), (True, _capped)):
        people = np.flatnonzero(may_pass_one == is_capped)
        for start in range(0, len(people), length):
            check_cancelled()
            block = people[start : start + length]
            total += method(baselines, relative[:, block], shares[block])
    return total


def _capped(baselines: Floats, relative: Floats, shares: Floats) -> Floats:
    """Where a person's steps at one time sum past 1, they are scaled to sum to 1."""
    summed = baselines.T @ relative
    surviving = np.ones_like(summed)
    np.cumprod((1 - summed[:-1]).clip(0), axis=0, out=surviving[1:])
    return np.asarray(baselines * ((shares * relative) @ (surviving / summed.clip(1)).T))


def _by_runs(baselines: Floats, relative: Floats, shares: Floats) -> Floats:
    """The same where none can. NumPy's running product takes one number at a time, so runs of times go side by side."""
    causes, times = baselines.shape
    runs = -(-times // _RUN)
    factors = np.zeros((runs * _RUN, causes + 1))
    factors[:, 0], factors[1:times, 1:] = 1, -baselines.T[:-1]
    by_place = factors.reshape(runs, _RUN, -1).swapaxes(0, 1).reshape(runs * _RUN, -1)
    surviving = (by_place @ np.vstack([np.ones(len(shares)), relative])).reshape(_RUN, runs, -1)
    for place in range(1, _RUN):
        surviving[place] *= surviving[place - 1]
    entering = np.ones((runs, len(shares)))
    np.cumprod(surviving[-1, :-1], axis=0, out=entering[1:])
    exposed = surviving.swapaxes(0, 1) @ (entering[:, None] * (shares * relative)).mT
    return np.asarray(baselines * exposed.reshape(-1, causes).T[:, :times])
