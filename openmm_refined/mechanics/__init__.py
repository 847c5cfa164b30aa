"""Bodies, the free rotor and snapshots, in NumPy. None of it uses the plugin's mathematics."""
