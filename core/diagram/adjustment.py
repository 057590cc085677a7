"""The minimal sets of baseline columns that close a question's back doors (Pearl 2009).

Without the arrows out of the treatment and the outcomes, a set does so just if it separates them in the moral graph of
their ancestors (van der Zander and others 2019). Sets of nodes are the bits of whole numbers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

from core.diagram.dagitty import read_diagram
from core.diagram.graph import COMPETING, CausalDiagram

MOST_SETS, _MOST_STEPS = 1000, 400_000


@dataclass(frozen=True)
class AdjustmentSets:
    sets: tuple[tuple[str, ...], ...]  # the smallest first
    is_complete: bool  # otherwise the search was stopped


def set_text(names: Sequence[str]) -> str:
    return " + ".join(sorted(names)) or "(none)"


def baseline_nodes(diagram: CausalDiagram, treatment: str) -> set[str]:
    """Those that are measured, and that neither the treatment nor an outcome affects."""
    import networkx as nx

    graph, ends = diagram.graph(), [treatment, *diagram.outcomes]
    later = {name for end in ends for name in (end, *nx.descendants(graph, end))}
    return {name for name, node in diagram.nodes.items() if not node.is_latent} - later


@lru_cache(maxsize=32)
def sets_of(arrows: str, treatment: str, between_outcomes: bool) -> AdjustmentSets:
    return adjustment_sets(read_diagram(arrows).about(treatment), treatment, between_outcomes)


def adjustment_sets(diagram: CausalDiagram, treatment: str, between_outcomes: bool) -> AdjustmentSets:
    import networkx as nx

    graph, ends = diagram.graph(), [treatment, *diagram.outcomes]
    if nx.ancestors(graph, treatment) & {*diagram.outcomes}:
        return AdjustmentSets((), True)
    graph.remove_edges_from(list(graph.out_edges(ends if between_outcomes else treatment)))
    moral = nx.moral_graph(nx.subgraph(graph, {name for end in ends for name in (end, *nx.ancestors(graph, end))}))
    bits = {name: 1 << place for place, name in enumerate(sorted(moral))}
    sides = [bits[name] for name in ends]
    sides = sides if between_outcomes and COMPETING in ends else [sides[0], sum(sides[1:])]
    search = _Search({bits[name]: sum(bits[each] for each in moral[name]) for name in bits}, sides)
    search.extend(0, sum(bits[name] for name in baseline_nodes(diagram, treatment) & bits.keys()))
    sets = (tuple(name for name, bit in bits.items() if bit & own) for own in search.found)
    return AdjustmentSets(tuple(sorted(sets, key=lambda own: (len(own), own))), not search.was_stopped)


def _each(nodes: int) -> Iterator[int]:
    while nodes:
        yield (lowest := nodes & -nodes)
        nodes ^= lowest


class _Search:
    """Each node that an open path could be closed at is either in the set, or ruled out from then on."""

    def __init__(self, neighbours: dict[int, int], sides: Sequence[int]) -> None:
        self._neighbours, self._sides, self._steps = neighbours, sides, 0
        self.found, self.was_stopped = list[int](), False

    def _around(self, nodes: int) -> int:
        around = 0
        for node in _each(nodes):
            around |= self._neighbours[node]
            self._steps += 1
        return around

    def _reach(self, start: int, closed: int) -> tuple[int, int]:
        """The nodes that are joined to `start`, and those of `closed` that border on them."""
        reached, front, border = start, start, 0
        while front:
            around = self._around(front)
            border, front = border | around & closed, around & ~closed & ~reached
            reached |= front
        return reached, border

    def extend(self, chosen: int, allowed: int) -> None:
        while not self.was_stopped:
            self.was_stopped = self._steps > _MOST_STEPS or len(self.found) == MOST_SETS
            if self.was_stopped:
                return
            sure = [self._reach(side, chosen | allowed) for side in self._sides]
            if any(first & second for (first, _), (second, _) in combinations(sure, 2)):
                return  # a path is open whatever else is chosen
            now = [self._reach(side, chosen) for side in self._sides]
            if any(sum(bool(node & border) for _, border in now) < 2 for node in _each(chosen)):
                return  # that node would close nothing
            joined = [
                (place, other) for place, other in combinations(range(len(now)), 2) if now[place][0] & now[other][0]
            ]
            if not joined:
                self.found.append(chosen)
                return
            place, other = joined[0]
            # Only a node at the edge of what one side is sure to reach, from which the other can be reached.
            edge = sure[place][1] & allowed
            useful = self._reach(self._sides[other], chosen | edge)[1] & edge
            node = useful & -useful
            allowed ^= node
            self.extend(chosen | node, allowed)
