"""Classical solvers for the flexible bus: insertion, VND, VNS, GA, annealing and a MILP."""
