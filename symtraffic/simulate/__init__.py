"""Closed-loop runs of a controller and of the baseline policies, in floats."""
