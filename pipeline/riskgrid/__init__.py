"""Large parametric risk studies."""
