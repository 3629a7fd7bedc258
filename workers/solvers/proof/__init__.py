"""How far from the best a plan can be: the bound, branching and certificates."""
