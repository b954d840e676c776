"""Driving a scenario's signals in SUMO, and weighing what the run shows."""
