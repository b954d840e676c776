from random import Random

from symtraffic.verify.cycles import components, kinds_on_cycles


def test_all_kinds_at_once_give_the_cycles_of_each_kind_alone():
    random, answers = Random(0), set()
    for _ in range(300):
        arcs = [(random.randrange(6), random.randrange(6), random.getrandbits(3)) for _ in range(random.randrange(12))]
        expected = sum(kind for kind in (1, 2, 4) if components([arc for arc in arcs if arc[2] & kind]))
        assert kinds_on_cycles(arcs) == expected
        answers.add(expected)
    assert len(answers) == 8
