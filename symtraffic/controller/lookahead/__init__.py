"""Leaving a plan. docs/proofs.md has the argument, and the C export follows these files."""
