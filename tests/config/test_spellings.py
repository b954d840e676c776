"""However a problem is written, the loader reads the one that was meant."""

import pytest

from bench.spellings.problems import meaning, misread, spelling
from symtraffic.config.loader import load_text
from symtraffic.config.writer import problem_text

PROBLEMS = range(40)
WORDS = "rings: phases: supply burst mean confidence speed length travel_time lost_time free_flow plan coordinate cuts"


@pytest.mark.parametrize("number", PROBLEMS)
def test_every_spelling_and_the_writers_own_give_the_problem_that_was_meant(number):
    first, second = spelling(number, 0), spelling(number, 1)
    assert first.meant == second.meant and first.text != second.text
    assert misread(first) == misread(second) == []
    assert meaning(load_text(problem_text(load_text(first.text, first.overrides)))) == first.meant


def test_the_spellings_have_every_key_and_kind_of_unit():
    texts = " ".join(spelling(number).text for number in PROBLEMS)
    wanted = [*WORDS.split(), "veh/h/lane", "mph", "ft", "%", "for each link", "except", "${params", "offset", "assume"]
    assert [word for word in wanted if word not in texts] == []
