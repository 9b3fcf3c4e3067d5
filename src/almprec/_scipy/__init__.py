"""What lets a script that was written for one of SciPy's methods run here: docs/scipy.md."""
