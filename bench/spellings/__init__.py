"""Random problems, each built directly from the model's classes and written out in many ways, to test the loader."""
