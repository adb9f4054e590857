"""Text, numbers and headers, as people and spreadsheets save them."""
