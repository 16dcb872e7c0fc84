"""The signal and the geometry in NumPy: slow, exact and meant to be read."""
