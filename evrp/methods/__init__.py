"""Ways to turn a network into decisions."""
