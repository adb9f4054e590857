"""Generated cities, and the Atlanta stand-in among them."""
