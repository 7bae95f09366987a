"""Running a grid of settings, for several seeds each."""
