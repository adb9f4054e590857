"""Plans, and what can be said of them: checks, metrics and plots."""
