"""Where a diagram's nodes and arrows lie. The window's editor and the figure both draw from this."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from core.common import Flags, Floats
from core.diagram.graph import CausalDiagram, Pair, Point


def placed(diagram: CausalDiagram) -> CausalDiagram:
    """With every node within the unit square. If some have no place, causes go to the left of their effects."""
    import networkx as nx

    places = {name: node.place for name, node in diagram.nodes.items() if node.place}
    if len(places) < len(diagram.nodes):
        layers = [sorted({*own} & diagram.nodes.keys()) for own in nx.topological_generations(diagram.graph())]
        layers = list(filter(None, layers))
        # Each layer sits lower than the last, so that an arrow which skips one does not run through its nodes.
        places = {
            name: (across, (down + 0.5) / len(layer) + 0.6 * math.sin(math.pi * across / max(len(layers) - 1, 1)))
            for across, layer in enumerate(layers)
            for down, name in enumerate(layer)
        }
    points = np.array(list(places.values()), np.float64).reshape(-1, 2)
    if len(places) and (
        points.min() < 0 or points.max() > 1 or places != {name: node.place for name, node in diagram.nodes.items()}
    ):
        spans = np.ptp(points, axis=0)
        points = np.where(spans > 0, (points - points.min(axis=0)) / np.where(spans > 0, spans, 1), 0.5)
    nodes = {
        name: replace(diagram.nodes[name], place=(x, y)) for name, (x, y) in zip(places, points.tolist(), strict=True)
    }
    return replace(diagram, nodes={name: nodes[name] for name in diagram.nodes})


def free_place(diagram: CausalDiagram) -> Point:
    """For a new node: clear of the others, and high up if there is room."""
    taken = [node.place for node in diagram.nodes.values() if node.place]
    spots = [(x, y) for y in (0.2, 0.0, 0.4, 0.6, 1.0, 0.1, 0.3, 0.5, 0.7, 0.9) for x in (0.25, 0.5, 0.0, 0.75, 1.0)]
    return max(spots, key=lambda spot: min([0.19, *(math.dist(spot, other) for other in taken)]))


@dataclass(frozen=True)
class Box:
    centre: Point
    width: float
    height: float

    def holds(self, x: float, y: float) -> bool:
        return abs(x - self.centre[0]) <= self.width / 2 and abs(y - self.centre[1]) <= self.height / 2


def course(link: Pair, boxes: Mapping[str, Box], is_bowed: bool) -> list[Point]:
    """From the edge of one box to that of the other, bent as little as keeps it clear of the rest."""
    ends = [boxes[name] for name in link]
    start, stop = (np.array(box.centre) for box in ends)
    normal, shares = (stop - start)[::-1] * [1, -1], np.linspace(0, 1, 101)[:, None]
    others, gap, best = (
        [box for name, box in boxes.items() if name not in link],
        ends[0].height / 6,
        (math.inf, list[Point]()),
    )
    for bend in (0, 0.4, -0.4, 0.8, -0.8)[is_bowed:]:
        points = start + shares * (stop - start) + bend * shares * (1 - shares) * normal

        def within(box: Box, points: Floats = points) -> Flags:
            return np.asarray((np.abs(points - box.centre) <= (box.width / 2 + gap, box.height / 2 + gap)).all(axis=1))

        crossings = sum(bool(within(box).any()) for box in others)
        if crossings < best[0]:
            best = crossings, [(x, y) for x, y in points[~(within(ends[0]) | within(ends[1]))].tolist()]
        if not crossings:
            break
    return best[1]
