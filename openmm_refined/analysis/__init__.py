"""From tables and trajectories to estimates. Nothing here needs a `Context`."""
