"""Good tours without a proof: annealing at the start, and constructions that follow the LP."""
