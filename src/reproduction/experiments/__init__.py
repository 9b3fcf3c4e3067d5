"""What the experiments of several artifacts share. `run(settings)` yields result rows."""
