"""The traffic model in exact arithmetic. "The paper" is Coogan, Gol, Arcak and Belta (2016)."""
