"""Choosing which local hubs to open. docs/siting.md explains how."""
