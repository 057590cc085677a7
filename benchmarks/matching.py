"""Matching on the propensity score: its time in a large cohort, and how that grows.

python -m benchmarks.matching
"""

import argparse
from statistics import median
from timeit import repeat

import numpy as np

from core.models.pairs import DEFAULT_CALIPER, match


def seconds(people: int) -> float:
    random = np.random.default_rng(1)
    logits = random.normal(-0.5, 1, people)
    is_treated = random.logistic(size=people) < logits
    return median(repeat(lambda: match(logits, is_treated, DEFAULT_CALIPER), number=1, repeat=3))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    small, large = seconds(100_000), seconds(1_000_000)
    print(f"100,000 people: {small:.2f} s; 1,000,000: {large:.2f} s, or {large / small:.1f} times as long")


if __name__ == "__main__":
    main()
