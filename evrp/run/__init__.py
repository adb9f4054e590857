"""Running a solve: the entry point, its deadline and its processes."""
