"""What the notebooks share: generated cities, scenarios, the cache and table export."""
