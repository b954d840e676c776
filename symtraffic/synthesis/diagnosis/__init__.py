"""Why a spec was not guaranteed: proofs that it cannot be, and explanations of a lost game."""
