"""The controller file. docs/controller-file.md has the format."""
