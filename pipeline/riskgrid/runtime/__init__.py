"""Runs a plan on Dask: the tasks that workers run, and the conductor that submits them."""
