"""The experiments. Each module has `run(settings)`, which yields result rows."""
