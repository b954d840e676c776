"""A model checker for saved controllers. It shares no fixpoint or strategy code with the solvers."""
