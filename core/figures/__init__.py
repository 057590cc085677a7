"""Results as plots. One routine draws for the screen and for files."""
