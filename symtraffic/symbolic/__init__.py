"""The symbolic engine: abstraction, product, game and strategy as BDDs."""
