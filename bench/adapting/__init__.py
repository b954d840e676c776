"""Signals that adapt."""
