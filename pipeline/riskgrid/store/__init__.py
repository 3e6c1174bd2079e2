"""The zarr store: its layout, its chunks and its life. It knows no Dask."""
