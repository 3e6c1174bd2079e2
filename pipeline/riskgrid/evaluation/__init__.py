"""Computes points in this process. It knows neither Dask nor the store."""
