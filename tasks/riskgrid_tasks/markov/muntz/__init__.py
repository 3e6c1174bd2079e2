"""Bounds from the lower bounds alone, after Courtois and Semal, and Franceschinis and Muntz."""
