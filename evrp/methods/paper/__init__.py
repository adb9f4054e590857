"""The paper's three heuristics, from its section 4."""
