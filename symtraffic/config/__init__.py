"""A file becomes a Problem."""
