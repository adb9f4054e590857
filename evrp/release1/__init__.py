"""Modules that release 1's docs and notebooks import as `evrp.study.NAME`. The package itself uses none."""
