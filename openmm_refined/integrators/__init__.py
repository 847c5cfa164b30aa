"""The integrators, and their thermostats as `CustomIntegrator` steps."""
