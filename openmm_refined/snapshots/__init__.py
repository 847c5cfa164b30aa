"""What is known of a Context's present atoms, from NumPy or from the plugin."""
