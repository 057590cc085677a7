"""A causal diagram as a value. Its nodes are columns, unmeasured causes, and the two outcomes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, Self

from core.common import InputError
from core.common.messages import suggest
from core.common.spelling import find_spelling

if TYPE_CHECKING:
    import networkx as nx

KEY = "diagram.arrows"
EVENT, COMPETING = "event", "competing"
Point = tuple[float, float]
Pair = tuple[str, str]


@dataclass(frozen=True)
class Node:
    is_latent: bool = False
    role: Literal["exposure", "outcome"] | None = None  # as dagitty marks it
    place: Point | None = None


@dataclass(frozen=True)
class CausalDiagram:
    nodes: Mapping[str, Node] = field(default_factory=dict)
    arrows: tuple[Pair, ...] = ()
    confounded: tuple[Pair, ...] = ()  # by an unmeasured cause that has no node

    @classmethod
    def first(cls, treatment: str, has_competing_events: bool) -> Self:
        outcomes = {EVENT: Node(place=(1, 0.6)), **({COMPETING: Node(place=(1, 1))} if has_competing_events else {})}
        return cls({treatment: Node(place=(0, 0.8)), **outcomes}, tuple((treatment, name) for name in outcomes))

    @property
    def outcomes(self) -> list[str]:
        return [name for name in (EVENT, COMPETING) if name in self.nodes]

    def graph(self) -> "nx.DiGraph[str]":
        """With a node for each cause that has none, named so that no column can be."""
        import networkx as nx  # late, since most analyses have no diagram

        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from(self.arrows)
        graph.add_edges_from((f" {place}", name) for place, pair in enumerate(self.confounded) for name in pair)
        return graph

    def acyclic(self) -> Self:
        import networkx as nx

        if not nx.is_directed_acyclic_graph(graph := self.graph()):
            names = [edge[0] for edge in nx.find_cycle(graph)]
            remedy = "Nothing can cause itself. Remove an arrow, or give the earlier value a node of its own."
            raise InputError(f"The arrows go round in a cycle: {' → '.join([*names, names[0]])}. {remedy}", KEY)
        return self

    def about(self, treatment: str, columns: Collection[str] | None = None) -> Self:
        """With dagitty's exposure and outcome under their names here. Given the `columns`, every name is checked."""
        diagram = self
        for role, name in (("exposure", treatment), ("outcome", EVENT), (None, COMPETING)):
            marked = [each for each, node in diagram.nodes.items() if role and node.role == role and each != COMPETING]
            if found := find_spelling(name, diagram.nodes) or (marked[0] if len(marked) == 1 else ""):
                diagram = diagram.renamed(found, name)
            elif role:
                remedy = f"Add one called {name}, or mark one as [{role}]."
                raise InputError(
                    f"The diagram has no node for the {'treatment' if name == treatment else name}. {remedy}", KEY
                )
        for name, node in diagram.nodes.items():
            if name in (treatment, *diagram.outcomes):
                if node.is_latent:
                    raise InputError(f"'{name}' is measured, so it cannot be latent. Remove that mark.", KEY)
            elif columns is not None and not node.is_latent:
                if not (spelled := find_spelling(name, columns)):
                    remedy = f"If it was not measured, mark it [latent]. {suggest(name, columns)}"
                    raise InputError(f"The diagram has '{name}', but the data have no such column. {remedy}", KEY)
                diagram = diagram.renamed(name, spelled)
        return diagram.acyclic()

    def renamed(self, old: str, new: str) -> Self:
        if new != old and new in self.nodes:
            raise InputError(f"The diagram has both '{old}' and '{new}', which are one thing. Remove one.", KEY)

        def pairs(own: tuple[Pair, ...]) -> tuple[Pair, ...]:
            return tuple((new if first == old else first, new if second == old else second) for first, second in own)

        nodes = {new if name == old else name: node for name, node in self.nodes.items()}
        return type(self)(nodes, pairs(self.arrows), pairs(self.confounded))

    def with_node(self, name: str, node: Node) -> Self:
        return replace(self, nodes={**self.nodes, name: node})

    def without_node(self, name: str) -> Self:
        arrows, confounded = (tuple(pair for pair in own if name not in pair) for own in (self.arrows, self.confounded))
        return type(self)({each: node for each, node in self.nodes.items() if each != name}, arrows, confounded)

    def with_arrow(self, cause: str, effect: str) -> Self:
        return replace(self, arrows=tuple(dict.fromkeys([*self.arrows, (cause, effect)]))).acyclic()

    def without_link(self, link: Pair) -> Self:
        if link in self.arrows:
            return replace(self, arrows=tuple(pair for pair in self.arrows if pair != link))
        return replace(self, confounded=tuple(pair for pair in self.confounded if pair != link))
