"""From a list of orders and a list of depots to an instance."""
