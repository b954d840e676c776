"""An id that names both a link and an intersection."""

import pytest

from symtraffic import InputError, load
from symtraffic.config.loader import load_text
from symtraffic.config.writer import problem_text
from symtraffic.spec.formula import Green, Shows, atoms
from tests.paths import CASES
from tests.problems import solved_here

SAME_ID = CASES / "wrong" / "same-id.yaml"
RULES = ["min_green", "max_green", "min_red", "max_red"]
READ = {"link": {Green("2")}, "intersection": {Shows("2", phase) for phase in ("cars", "bikes", "walk")}}


def with_spec(text):
    return load(SAME_ID, [f"spec={text}"])


def test_people_get_to_walk():
    problem = load(SAME_ID)
    controller = solved_here(problem).controller
    memory, shown = controller.start(), set()
    for _ in range(5):
        phases, memory = controller.step(memory, {"1": 0, "2": 3})
        shown.add(phases["2"])
    assert shown == {"cars", "bikes", "walk"} and problem.warnings == ()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kind", READ)
@pytest.mark.parametrize(
    "line",
    [
        "for each KIND V in 2: RULE(V, 4)",
        "for each KIND V in 2: G RULE( {V} , 4)",
        "for each link V in 2: RULE(KIND V, 4)",
        "RULE(KIND 2, 4)",
        'RULE(KIND "2", 4)',
    ],
)
def test_the_loop_or_a_word_states_the_kind(line, kind, rule):
    problem = with_spec(line.replace("KIND", kind).replace("RULE", rule))
    assert set(atoms(problem.spec[0].formula)) == READ[kind] and problem.warnings == ()
    assert load_text(problem_text(problem)).spec[0].formula == problem.spec[0].formula


@pytest.mark.parametrize("rule", RULES)
def test_a_bare_id_keeps_its_meaning_and_gets_a_warning(rule):
    problem, kind = with_spec(f"{rule}(2, 4)"), "link" if rule.endswith("red") else "intersection"
    assert set(atoms(problem.spec[0].formula)) == READ[kind]
    (warning,) = problem.warnings
    assert f"{rule} takes the {kind}" in warning and all(f'{rule}({each} "2", ...)' in warning for each in READ)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("for each intersection V: G queue(V) <= 9", "reads the link of the same id"),
        ("for each intersection V: max_wait(V, 9)", "reads the link of the same id"),
        ("for each link L in 2: G F phase(L) == walk", "reads the intersection of the same id"),
        ("for each link L in 2: max_red(L, walk, 9)", "reads the intersection of the same id"),
    ],
)
def test_a_variable_in_a_place_of_the_other_kind_gets_a_warning_unless_it_is_in_braces(line, words):
    (warning,) = with_spec(line).warnings
    assert words in warning
    assert with_spec(line.replace("(V", "({V}").replace("(L", "({L}")).warnings == ()


def test_an_id_may_start_with_the_name_of_a_kind():
    text = SAME_ID.read_text().replace("1:", "link 2:").replace("[1]", "[link 2]")
    for line, link in [
        ("max_red(link 2, 4)", "link 2"),
        ('max_red(link "2", 4)', "2"),
        ("for each link L in 2: max_red(L, 4)", "2"),
        ("for each link L in 2: max_red(link {L}, 4)", "link 2"),
    ]:
        assert set(atoms(load_text(text, [f"spec={line}"]).spec[0].formula)) == {Green(link)}


def test_a_stated_kind_must_have_the_id():
    with pytest.raises(InputError, match="unknown intersection '1'"):
        with_spec("max_red(intersection 1, 4)")
