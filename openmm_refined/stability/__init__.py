"""What limits the step: vibrations, their resonance, and collisions."""
