"""The adapters that make the Markov methods tasks of the engine."""
