"""Formulas, and the deterministic automata that recognise them."""
