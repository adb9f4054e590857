"""Plans: building, checking, measuring and showing them."""
