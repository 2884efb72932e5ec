"""The searches: a GA and NSGA-II on DEAP, over compiled tree moves and local search."""
