"""The spec and the assumptions, as small goals with an automaton each."""
