"""`vdn-search`: annealing that is guided by a learnt value of each bus's route."""
