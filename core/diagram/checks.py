"""What the diagram says of the covariates that an analysis adjusts for."""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise, product

from core.common import InputError, Notice, Remedy, note, quoted, warning
from core.common.spelling import find_spelling
from core.diagram.adjustment import AdjustmentSets, set_text, sets_of
from core.diagram.dagitty import read_diagram, write_diagram
from core.diagram.graph import COMPETING, EVENT, CausalDiagram
from core.spec.analysis import Analysis
from core.spec.estimands import Estimand
from core.spec.expressions.formula import parse_formula
from core.spec.specification import is_term, sources_of
from core.spec.study_kinds import MODEL_NAMES

BETWEEN_OUTCOMES = Estimand.DIRECT, Estimand.SEPARABLE  # these also need the back doors between the two events closed


CONFOUNDED = "treatment", "event", "outcome"  # the models that close back doors


def diagram_of(analysis: Analysis, columns: Collection[str] | None = None) -> CausalDiagram | None:
    text = analysis.diagram.arrows
    return read_diagram(text).about(analysis.treatment.column, columns) if text.strip() else None


def with_renamed_node(analysis: Analysis, old: str, new: str) -> Analysis:
    with suppress(InputError):  # a mistake is reported where the diagram is used
        if old in (diagram := read_diagram(analysis.diagram.arrows)).nodes.keys() - {EVENT, COMPETING}:
            return analysis.changed(
                "diagram", arrows=write_diagram(diagram.renamed(old, new), analysis.treatment.column)
            )
    return analysis


def sets_for(analysis: Analysis, question: Estimand) -> AdjustmentSets:
    return sets_of(analysis.diagram.arrows, analysis.treatment.column, question in BETWEEN_OUTCOMES)


def columns_of_entry(entry: str) -> Sequence[str]:
    with suppress(InputError):  # a mistake is reported where the text is used
        return parse_formula(entry, "").columns if is_term(entry) else [entry]
    return [entry]


def confounders(analysis: Analysis, model: str) -> Sequence[str]:
    """The covariates that one model adjusts for, or its written formula."""
    written = getattr(analysis.models, model).strip().lstrip("~")
    return [f"({written})"] if written else [*analysis.models.covariates, *analysis.time_varying]


def nodes_of(entry: str, diagram: CausalDiagram, analysis: Analysis) -> set[str]:
    """Those that a covariate or a formula adjusts for. A derived column without a node stands for its sources."""
    names = [entry] if find_spelling(entry, diagram.nodes) else columns_of_entry(entry)
    measured = {name for name, node in diagram.nodes.items() if not node.is_latent}
    measured -= {analysis.treatment.column, *diagram.outcomes}
    found: set[str | None] = set()
    for name in names:
        own = [name] if find_spelling(name, diagram.nodes) else sources_of([name], analysis.derive)
        found |= {find_spelling(each, measured) for each in own}
    return set(filter(None, found))


def adjusted_nodes(diagram: CausalDiagram, analysis: Analysis) -> set[str]:
    """By any model."""
    entries = {entry for model in MODEL_NAMES for entry in confounders(analysis, model)}
    return {name for entry in entries for name in nodes_of(entry, diagram, analysis)}


def adjusting_for(names: Sequence[str], diagram: CausalDiagram, analysis: Analysis) -> Remedy:
    """Covariates that the diagram lacks stay, and so do the user's own terms for these."""
    entries = {entry: nodes_of(entry, diagram, analysis) for entry in analysis.models.covariates}
    kept = [entry for entry, nodes in entries.items() if nodes <= {*names}]
    covered = {*analysis.time_varying, *(name for entry in kept for name in entries[entry])}
    title = f"Adjust for {set_text(names)}" if names else "Adjust for none of these"
    return Remedy(title, "models.covariates", (*kept, *(name for name in names if name not in covered)))


def lacks_the_competing_event(analysis: Analysis) -> bool:
    diagram = diagram_of(analysis)
    return bool(diagram and analysis.question in BETWEEN_OUTCOMES and COMPETING not in diagram.outcomes)


def diagram_notices(analysis: Analysis, fitted: Collection[str] = ()) -> Iterator[Notice]:
    """Each model that is `fitted` must close the back doors by itself. Until they are known, all must."""
    models = [name for name in CONFOUNDED if name in (fitted or analysis.kind.formulas)]
    try:
        if diagram := diagram_of(analysis):
            yield from _check(diagram, analysis, models or ["outcome"])
    except InputError as problem:
        yield warning("diagram", problem.problem)


def _check(diagram: CausalDiagram, analysis: Analysis, models: Sequence[str]) -> Iterator[Notice]:
    import networkx as nx

    treatment, graph, found = analysis.treatment.column, diagram.graph(), sets_for(analysis, analysis.question)
    adjusted, ends = adjusted_nodes(diagram, analysis), [treatment, *diagram.outcomes]
    over_time = {name for entry in analysis.time_varying for name in nodes_of(entry, diagram, analysis)}
    remedy: list[str | Remedy] = []
    nearest = min(found.sets, key=lambda own: len({*own} ^ adjusted), default=())
    if found.sets:
        remedy = [" A set that would do is ", set_text(nearest), adjusting_for(nearest, diagram, analysis), "."]
    before_an_outcome = {name for end in diagram.outcomes for name in nx.ancestors(graph, end)}
    for name in sorted(adjusted - over_time):
        cause = next((end for end in ends if name in nx.descendants(graph, end)), "")
        if cause == treatment and name in before_an_outcome:
            text = f"In the diagram, '{name}' is a mediator: adjusting for it removes part of the effect."
            yield warning("mediator", text, *remedy, column=name)
        elif cause:
            text = f"In the diagram, '{name}' is a consequence of {cause}, so adjusting for it can open a path."
            yield warning("opens_a_path", text, *remedy, column=name)
    pairs = [(treatment, outcome) for outcome in diagram.outcomes]
    pairs += [(COMPETING, EVENT)] if analysis.question in BETWEEN_OUTCOMES and COMPETING in ends else []
    for (start, end), model in product(pairs, models):
        given = {name for entry in confounders(analysis, model) for name in nodes_of(entry, diagram, analysis)}
        paths = (_open_path(diagram, start, end, given | {treatment}, colliders) for colliders in (False, True))
        if path := next(filter(None, paths), None):
            if getattr(analysis.models, model).strip() and found.sets:
                remedy = [f" Write {set_text(nearest)} into the {model} model's formula."]
            yield _open(diagram, path, given, remedy or [_none_exists(found)])
            break
    if lacks_the_competing_event(analysis):
        text = f"The diagram has no node '{COMPETING}', so it cannot show the common causes of the two events, which"
        yield warning("no_competing_node", f"{text} this question needs adjusted for too. Add the node and its arrows.")
    if not found.is_complete:
        text = f"The search for adjustment sets was stopped after {len(found.sets):,}, since it would take too long."
        yield warning("search_stopped", f"{text} There may be others. Merge nodes that have the same arrows.")
    if lacking := [entry for entry in analysis.models.covariates if not nodes_of(entry, diagram, analysis)]:
        yield note("not_in_the_diagram", f"The diagram lacks {quoted(lacking, 6)}, so it cannot vouch for that.")
    if analysis.kind.has_strategies:
        text = (
            "The diagram has one node for the treatment, so it speaks of one decision. Strategies need the back doors"
        )
        yield note("diagram_of_one_time", f"{text} closed at each.")


def _none_exists(found: AdjustmentSets) -> str:
    return " No set of measured baseline columns closes every back door." if found.is_complete else ""


def _open_path(diagram: CausalDiagram, start: str, end: str, given: set[str], through_colliders: bool) -> list[str]:
    """The shortest back door, of those with or without colliders; one between the outcomes points into both."""
    import networkx as nx

    graph = diagram.graph()
    graph.remove_edges_from(list(graph.out_edges([start, end] if start == COMPETING else start)))
    opened = (
        {each for name in given - {start} for each in (name, *nx.ancestors(graph, name))}
        if through_colliders
        else set()
    )
    queue, seen = deque([([start], False)]), {(start, False)}
    while queue:
        path, has_come_in = queue.popleft()
        if (node := path[-1]) == end:
            return path
        goes_on = node == start or node not in given
        steps = [(each, True) for each in sorted(graph.successors(node)) if goes_on]
        steps += [
            (each, False) for each in sorted(graph.predecessors(node)) if (node in opened if has_come_in else goes_on)
        ]
        for step in steps:
            if step not in seen and step[0] != start:
                seen.add(step)
                queue.append(([*path, step[0]], step[1]))
    return []


def _open(diagram: CausalDiagram, path: list[str], adjusted: set[str], remedy: list[str | Remedy]) -> Notice:
    import networkx as nx

    graph = diagram.graph()
    text = path[0] + "".join(
        f" {'→' if graph.has_edge(last, name) else '←'} {name if name in diagram.nodes else '(unmeasured)'}"
        for last, name in pairwise(path)
    )
    inner = zip(path, path[1:], path[2:], strict=False)
    colliders = [
        name for last, name, following in inner if graph.has_edge(last, name) and graph.has_edge(following, name)
    ]
    if openers := sorted({each for name in colliders for each in (name, *nx.descendants(graph, name))} & adjusted):
        return warning(
            "opens_a_path", f"In the diagram, adjusting for {quoted(openers)} opens the path {text}.", *remedy
        )
    return warning("open_back_door", f"In the diagram, a back door stays open: {text}.", *remedy)
