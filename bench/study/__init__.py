"""The scaling study. bench/README.md gives its method."""
