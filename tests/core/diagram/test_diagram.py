from itertools import combinations, product

import numpy as np
import pytest

from app.main import main
from core.common import InputError
from core.diagram import adjustment
from core.diagram.adjustment import adjustment_sets
from core.diagram.checks import diagram_notices, diagram_of, with_renamed_node
from core.diagram.dagitty import read_diagram, write_diagram
from core.diagram.graph import CausalDiagram, Node
from core.examples import EXAMPLES
from core.spec.analysis_file import read_analysis, write_analysis
from tests.helpers import analysis_of

FROM_DAGITTY = """g <- dagitty('dag {
bb="0,0,1,1"
"body mass" [adjusted,pos="0.25,0.1"]
E [exposure,pos="-2.2,1.597"]
D [outcome,pos="1.4,1.621"]
U [latent]
E -> D [pos="0.1,0.2"]
E <- "body mass" -> D; U -> {E age}
age <-> D
}')"""


def random_diagram(seed):
    random = np.random.default_rng(seed)
    names = [f"x{place}" for place in range(random.integers(2, 8))]
    for name in ("arm", *random.permutation(["event", "competing"])[: 1 + (seed % 5 > 0)].tolist()):
        names.insert(random.integers(len(names) * 2 // 3, len(names) + 1), name)
    names += [] if "event" in names else ["event"]
    pairs = list(combinations(names, 2))
    nodes = {name: Node(name.startswith("x") and random.random() < 0.15) for name in names}
    return CausalDiagram(nodes, *(tuple(pair for pair in pairs if random.random() < share) for share in (0.35, 0.03)))


def by_brute_force(diagram, between_outcomes):
    """Every subset against every path, by the definitions alone."""
    arrows = {*diagram.arrows, *((place, name) for place, pair in enumerate(diagram.confounded) for name in pair)}

    def effects(name):
        return {name}.union(*(effects(second) for first, second in arrows if first == name))

    def paths(path, end):
        if path[-1] == end:
            return [path]
        nexts = {other for pair in arrows if path[-1] in pair for other in pair} - {*path}
        return [whole for name in nexts for whole in paths([*path, name], end)]

    def is_closed(path, given):
        return any(
            not effects(name) & given if {(last, name), (following, name)} <= arrows else name in given
            for last, name, following in zip(path, path[1:], path[2:], strict=False)
        )

    doors = [(path, set()) for end in diagram.outcomes for path in paths(["arm"], end) if (path[1], "arm") in arrows]
    if between_outcomes and "competing" in diagram.nodes:
        both = (
            path for path in paths(["competing"], "event") if {(path[1], "competing"), (path[-2], "event")} <= arrows
        )
        doors += [(path, {"arm"}) for path in both]
    later = set().union(*map(effects, ["arm", *diagram.outcomes]))
    free = sorted(name for name, node in diagram.nodes.items() if not node.is_latent and name not in later)
    subsets = (own for size in range(len(free) + 1) for own in combinations(free, size))
    enough = [own for own in subsets if all(is_closed(path, {*own} | more) for path, more in doors)]
    return [own for own in enough if not any({*other} < {*own} for other in enough)], free, enough


def test_the_sets_and_the_warnings_are_those_of_brute_force_on_random_graphs():
    counts = []
    for seed, between_outcomes in product(range(250), (False, True)):
        minimal, free, enough = by_brute_force(diagram := random_diagram(seed), between_outcomes)
        assert list(adjustment_sets(diagram, "arm", between_outcomes).sets) == minimal, seed
        ticked = tuple(name for place, name in enumerate(free) if (seed >> place) & 1)
        question = "direct" if between_outcomes else "total"
        analysis = analysis_of(
            diagram={"arrows": write_diagram(diagram, "arm")},
            models={"covariates": ticked},
            estimate={"question": question},
        )
        warnings = {own.name for own in diagram_notices(analysis) if own.is_warning} - {"no_competing_node"}
        assert bool(warnings) == (ticked not in enough), seed
        counts.append(len(minimal))
    assert min(counts.count(0), counts.count(1), sum(count > 1 for count in counts)) > 15


def test_a_search_that_would_take_too_long_stops_and_says_so(monkeypatch):
    arrows = " ".join(f"a{place} -> arm a{place} -> b{place} -> event" for place in range(40))
    monkeypatch.setattr(adjustment, "_MOST_STEPS", 50_000)
    assert "search_stopped" in {own.name for own in diagram_notices(analysis_of(diagram={"arrows": arrows}))}
    few = " ".join(f"a{place} -> arm a{place} -> b{place} -> event" for place in range(5))
    assert len(adjustment_sets(read_diagram(few), "arm", False).sets) == 32


def test_dagittys_text_is_read_and_written_back():
    diagram = read_diagram(FROM_DAGITTY).about("arm", ["arm", "Body Mass", "age"])
    assert diagram.arrows == (
        ("arm", "event"),
        ("Body Mass", "arm"),
        ("Body Mass", "event"),
        ("U", "arm"),
        ("U", "age"),
    )
    assert (diagram.confounded, diagram.nodes["U"].is_latent, diagram.nodes["arm"].place) == (
        (("event", "age"),),
        True,
        (-2.2, 1.597),
    )
    text = write_diagram(diagram, "arm", ["Body Mass"])
    assert '"Body Mass" [adjusted,pos="0.250,0.100"]' in text
    assert (read_diagram(text).arrows, read_diagram(text).nodes) == (diagram.arrows, diagram.nodes)
    renamed = with_renamed_node(analysis_of(diagram={"arrows": text}), "age", 'a "b"')
    assert ("U", 'a "b"') in diagram_of(renamed).arrows


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("arm -> event -> age -> arm", "cycle: arm → event → age → arm"),
        ("arm -> event <- agee", "no such column.*Did you mean 'age'"),
        ("age -> event", "no node for the treatment"),
        ("age -> arm", "no node for the event"),
        ("arm [latent] arm -> event", "cannot be latent"),
        ("arm -- event", "no direction"),
        ("pdag { arm -> event }", "This is a pdag"),
        ("dag { arm -> event", "never closed"),
        ("arm -> {event", "never closed"),
        ("{" * 500, "never closed"),
        ("arm ->", "ends where a name should be"),
        ("arm -> event [pos=", "ends where a name should be"),
        ("arm -> event age [selected]", "marked as selected"),
    ],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(InputError, match=words):
        read_diagram(text).about("arm", ["age"])


DIAGRAM = """age -> {arm event}  arm -> pressure -> event  frail -> {event competing}
arm <- U -> visit <- V -> event  U [latent]  V [latent]"""


@pytest.mark.parametrize(
    ("covariates", "question", "kinds", "words"),
    [
        (["log_age"], "total", [], ""),
        ([], "total", ["open_back_door"], "arm ← age → event"),
        (["spline(age, df=3)", "pressure"], "total", ["mediator"], "'pressure' is a mediator"),
        (
            ["age", "C(visit)"],
            "total",
            ["opens_a_path"],
            "adjusting for 'visit' opens the path arm ← U → visit ← V → event",
        ),
        (["age"], "direct", ["open_back_door"], "competing ← frail → event"),
    ],
)
def test_it_warns_of_the_ticked_covariates_and_its_remedy_mends_them(covariates, question, kinds, words):
    settings = {"models": {"covariates": [*covariates, "sex"]}, "estimate": {"question": question}}
    analysis = analysis_of(diagram={"arrows": DIAGRAM}, derive={"log_age": "log(age)"}, **settings)
    warnings = [own for own in diagram_notices(analysis) if own.is_warning]
    assert [own.name for own in warnings] == kinds
    for notice in warnings:
        mended = analysis.remedied(*notice.remedies)
        assert words in notice.text
        assert "sex" in mended.models.covariates
        assert [own.name for own in diagram_notices(mended)] == ["not_in_the_diagram"]


def test_each_model_must_close_the_back_doors_and_a_direct_effect_needs_the_competing_node():
    def warned(fitted=(), question="total", **models):
        diagram = {"arrows": "dag { age -> arm; age -> event; arm -> event }"}
        analysis = analysis_of(diagram=diagram, models=models, estimate={"question": question})
        return [own.name for own in diagram_notices(analysis, fitted) if own.is_warning]

    assert warned(censoring="age") == warned(covariates=["age"], event="arm") == ["open_back_door"]
    assert warned(["treatment"], covariates=["age"], event="arm") == warned(treatment="age", event="arm + age") == []
    assert warned(question="direct", covariates=["age"]) == ["no_competing_node"]


def test_the_command_writes_the_sets_the_figure_and_the_protocol(tmp_path, capsys):
    arrows = "advanced -> arm advanced -> frail -> {event competing} arm -> {event competing}"
    analysis = (
        read_analysis(EXAMPLES["simulated"].path).changed("diagram", arrows=arrows).changed("data", keep="id < 400")
    )
    analysis = analysis.changed("protocol", target={"eligibility": "Adults <b>over</b> 40."}).changed("figure", dpi=50)
    write_analysis(analysis.changed("estimate", estimators=["crude"]), path := tmp_path / "a.toml")
    assert main(["run", str(path), "--bootstrap", "0", "--out", str(out := tmp_path / "out")]) == 0
    assert (out / "adjustment_sets.csv").read_text().split() == [
        "estimand,set",
        "total,advanced",
        "total,frail",
        "direct,frail",
        "separable,frail",
    ]
    assert (out / "figures" / "diagram.png").exists()
    assert "Adults &lt;b&gt;over&lt;/b&gt; 40." in (out / "report.html").read_text("utf-8")
    assert "Adults <b>over</b> 40." in capsys.readouterr().out
    write_analysis(analysis.changed("diagram", arrows=f"{arrows} old -> arm"), path)
    assert main(["run", str(path)]) != 0
    assert "no such column" in capsys.readouterr().err
