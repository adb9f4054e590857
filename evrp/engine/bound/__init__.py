"""The lower bound: a linear relaxation with rounding cuts, and the proof drawn from its prices."""
