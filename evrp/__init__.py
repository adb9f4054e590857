"""Two-echelon vehicle sharing and repositioning."""
