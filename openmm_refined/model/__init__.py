"""What a run is: its conditions, its settings, and its atoms with their inertia."""
