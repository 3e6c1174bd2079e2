"""Bounds for precise and imprecise Markov chains."""
