"""Pure functions of samples and their conditions. Nothing here reads a file or judges a run."""
