"""Whole instances and plans, in and out of folders."""
