"""What the benchmarks run on: simulated stand-ins, or the reference cases themselves for whoever has those."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import stand_ins
from benchmarks.targets import Targets
from core.spec.analysis_file import write_analysis


@dataclass(frozen=True)
class Cases:
    scratch: Path
    reference: Path | None

    def analysis(self, name: str) -> Path:
        if self.reference:
            return self.reference / "cases" / name / "analysis.toml"
        write_analysis(stand_ins.analyses()[name], path := self.scratch / f"{name}.toml")
        return path

    def data(self, kind: str, people: int = 0, seed: int = 1) -> Path:
        """Without a number of people it is a real cohort, where that is at hand."""
        path = self.scratch / f"{kind}-{people}.csv"
        if not self.reference:
            stand_ins.COHORTS[kind](np.random.default_rng(seed), people).to_csv(path, index=False)
        elif people:
            subprocess.run(
                [sys.executable, self.reference / "reference" / "simulate.py", kind, str(people), path, str(seed)],
                check=True,
            )
        else:
            return self.reference / "data" / f"{kind}.csv"
        return path

    @property
    def estimators_in_r(self) -> Path:
        return (
            self.reference / "reference" / "estimators.R"
            if self.reference
            else Path(__file__).with_name("long_table.R")
        )


@contextmanager
def measuring(parser: argparse.ArgumentParser) -> Iterator[tuple[argparse.Namespace, Cases, Targets]]:
    parser.add_argument("--reference", type=Path, help="the folder of the reference cases, in place of the stand-ins")
    options, targets = parser.parse_args(), Targets()
    with tempfile.TemporaryDirectory() as scratch:
        yield options, Cases(Path(scratch), options.reference), targets
    targets.finish()


def run_parts(parts: Mapping[str, Callable[[Cases, Targets], None]], description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", default=list(parts))
    with measuring(parser) as (options, cases, targets):
        for name in options.parts:
            parts[name](cases, targets)


def run_beside_a_peer(compare: Callable[[Cases, Path, Targets], None], description: str | None, peer: str) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("peer", type=Path, help=f"the interpreter of an environment with {peer}")
    with measuring(parser) as (options, cases, targets):
        compare(cases, options.peer, targets)
