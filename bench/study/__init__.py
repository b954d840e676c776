"""The scaling study. docs/performance.md gives its method and its results."""
