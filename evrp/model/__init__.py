"""Model (1)-(11) and the solvers that take it."""
