"""How bodies, points and movers move, in NumPy. None of it uses the plugin's mathematics."""
