"""The plan: ruin and recreate under simulated annealing."""
