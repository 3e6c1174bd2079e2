"""Readers of what users write, shared by the engine and the methods. They know neither."""
