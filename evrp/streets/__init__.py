"""Road miles and hours between hubs, from an OpenStreetMap extract. docs/roads.md explains how."""
