"""What is left for model checking: a claim about each machine, in the surroundings that it is promised."""
