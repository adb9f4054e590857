"""What runs notebooks, for the Makefile and `python -m evrp.study`. No notebook imports it."""
