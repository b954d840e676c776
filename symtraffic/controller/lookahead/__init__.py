"""Leaving a plan. docs/composition.md has the argument, and the C export follows these files."""
