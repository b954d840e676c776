"""The paper's own algorithms on arrays: the baseline for scale, and a second opinion on every answer."""
