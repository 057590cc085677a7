"""Reading and writing the text in which dagitty holds a diagram (Textor and others 2016)."""

import math
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import product

from core.common import InputError
from core.common.spelling import tidy
from core.diagram.graph import EVENT, KEY, CausalDiagram, Node, Pair

MOST_NODES, _MOST_LETTERS, _DEEPEST = 200, 200_000, 10
_PLAIN = r"[\w.]+"
_TOKEN = re.compile(rf"""\s*("(?:[^"\\]|\\.)*"|`[^`]*`|<->|->|<-|[-@]-[-@>]?|-?{_PLAIN}|\S)""")
_ARROWS = "->", "<-", "<->"
_LATENT, _EXPOSURE, _OUTCOME = (
    ("latent", "unobserved", "u", "l"),
    ("exposure", "source", "e"),
    ("outcome", "target", "o"),
)


@lru_cache(maxsize=16)
def read_diagram(text: str) -> CausalDiagram:
    """It may stand within the R call that dagitty's own page offers."""
    if len(text) > _MOST_LETTERS:
        raise InputError(f"This has {len(text):,} characters, and a diagram takes {_MOST_LETTERS:,}. Shorten it.", KEY)
    if opening := re.search(r"(?<![\w.\"])(dag|pdag|mag|pag|graph|digraph)\s*\{", text):
        if opening[1] != "dag":
            raise InputError(f"This is a {opening[1]}. Give every edge its direction, and begin with 'dag {{'.", KEY)
        if "}" not in text:
            raise InputError("The diagram's { is never closed. Copy all of the text.", KEY)
        text = text[opening.end() : text.rindex("}")]
    reader = _Reader(_TOKEN.findall(text))
    reader.statements(0)
    return CausalDiagram(reader.nodes, tuple(reader.arrows), tuple(reader.confounded))


class _Reader:
    def __init__(self, tokens: list[str]) -> None:
        self._tokens = tokens[::-1]
        self.nodes, self.arrows, self.confounded = dict[str, Node](), dict[Pair, None](), dict[Pair, None]()

    def _takes(self, *wanted: str) -> str:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in wanted else ""

    def statements(self, depth: int) -> list[str]:
        """The nodes that they name."""
        named = list[str]()
        while self._tokens and not (depth and self._tokens[-1] == "}"):
            if self._takes(";", ","):
                continue
            if self._tokens[-2:-1] == ["="]:  # a setting of the whole picture
                del self._tokens[-3:]
                continue
            named += (left := self._side(depth))
            self._mark(left, self._attributes())
            while arrow := self._takes(*_ARROWS):
                named += (right := self._side(depth))
                for pair in product(*((right, left) if arrow == "<-" else (left, right))):
                    self._link(pair, arrow)
                attributes, left = self._attributes(), right
                self._mark(right, {key: own for key, own in attributes.items() if key != "pos"})  # that is the arrow's
        return named

    def _side(self, depth: int) -> list[str]:
        if not self._takes("{"):
            self.nodes.setdefault(name := self._word(), Node())
            if len(self.nodes) > MOST_NODES:
                raise InputError(f"A diagram takes at most {MOST_NODES} nodes. Leave some out.", KEY)
            return [name]
        named = self.statements(depth + 1) if depth < _DEEPEST else []
        if not self._takes("}"):
            raise InputError("A { in the diagram is never closed. Add the missing }.", KEY)
        return list(dict.fromkeys(named))

    def _word(self) -> str:
        token = self._tokens.pop() if self._tokens else ""
        if len(token) > 2 and token[0] in '"`' and tidy(token[1:-1]):
            return tidy(re.sub(r"\\(.)", r"\1", token[1:-1]))
        if re.fullmatch(f"-?{_PLAIN}", token):
            return token
        if len(token) > 1 and token[0] in "-@" and token not in _ARROWS:
            raise InputError(f"An edge {token} has no direction. Write -> for a cause, or <-> for a shared one.", KEY)
        found = f"has {token}" if token else "ends"
        raise InputError(f'The diagram {found} where a name should be. Write arrows like age -> "body mass".', KEY)

    def _attributes(self) -> dict[str, str]:
        found: dict[str, str] = {}
        if self._takes("["):
            while not self._takes("]"):
                if not self._takes(",", ";"):
                    key = self._word().lower()
                    found[key] = self._word() if self._takes("=") else ""
        return found

    def _mark(self, names: list[str], attributes: dict[str, str]) -> None:
        for name in names:
            node = self.nodes[name]
            if "selected" in attributes:
                remedy = "Selection into the study is beyond what adjusting can mend here. Remove that mark."
                raise InputError(f"'{name}' is marked as selected. {remedy}", KEY)
            node = replace(node, is_latent=True) if attributes.keys() & _LATENT else node
            node = replace(node, role="exposure") if attributes.keys() & _EXPOSURE else node
            node = replace(node, role="outcome") if attributes.keys() & _OUTCOME else node
            with suppress(ValueError):  # without a place, it is given one
                x, y = map(float, attributes.get("pos", "").split(","))
                node = replace(node, place=(x, y)) if math.hypot(x, y) < 1e9 else node
            self.nodes[name] = node

    def _link(self, pair: tuple[str, ...], arrow: str) -> None:
        if arrow != "<->":
            self.arrows[pair[0], pair[1]] = None
        elif pair[0] != pair[1]:
            self.confounded[min(pair), max(pair)] = None


def write_diagram(diagram: CausalDiagram, treatment: str, adjusted: Collection[str] = ()) -> str:
    lines = []
    for name, node in diagram.nodes.items():
        marks = {"exposure": name == treatment, "outcome": name == EVENT, "latent": node.is_latent}
        attributes = [mark for mark, holds in (marks | {"adjusted": name in adjusted}).items() if holds]
        attributes += ['pos="{:.3f},{:.3f}"'.format(*node.place)] if node.place else []
        lines.append(_quoted(name) + (f" [{','.join(attributes)}]" if attributes else ""))
    for arrow, pairs in (("->", diagram.arrows), ("<->", diagram.confounded)):
        lines += [f"{_quoted(first)} {arrow} {_quoted(second)}" for first, second in pairs]
    return "\n".join(["dag {", *lines, "}", ""])


def _quoted(name: str) -> str:
    return name if re.fullmatch(_PLAIN, name, re.ASCII) else '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'
