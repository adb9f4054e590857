"""What each of a user's tables means: hubs, demand, roads and settings."""
