"""Summaries, plots and maps of instances and plans."""
