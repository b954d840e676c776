"""Checking the evidence that no controller meets a spec from every initial state."""
