"""Deciding a closed loop: a quick proof, and an exact search that finds counterexamples."""
