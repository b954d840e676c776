"""A signal's states, its program, and the times that any change must keep."""
