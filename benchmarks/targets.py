"""Reporting measurements against their targets."""

import sys
from dataclasses import dataclass, field


@dataclass
class Targets:
    missed: list[str] = field(default_factory=list)

    def at_most(self, what: str, measured: float, target: float, unit: str) -> None:
        self._report(what, measured <= target, f"{measured:.4g} {unit} (at most {target:g})")

    def at_least(self, what: str, measured: float, target: float, unit: str) -> None:
        self._report(what, measured >= target, f"{measured:.4g} {unit} (at least {target:g})")

    def finish(self) -> None:
        sys.exit(f"Missed: {'; '.join(self.missed)}" if self.missed else 0)

    def _report(self, what: str, is_met: bool, text: str) -> None:
        print(f"{'met   ' if is_met else 'MISSED'} {what}: {text}", flush=True)
        self.missed += [what] * (not is_met)
