"""What a run is: its conditions, its atoms and their inertia, its snapshots and its step."""
