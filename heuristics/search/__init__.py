"""What all searches share: the solver contract, the budget, random numbers and a heap."""
