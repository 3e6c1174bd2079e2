"""Opens a store as an xarray dataset. Nothing in it is unpickled or run."""

import xarray as xr

from riskgrid.store.store import Store


def open_dataset(store: Store, *, with_dask: bool = True) -> xr.Dataset:
    """Lazy either way. Without Dask, reading a slice needs no scheduler."""
    store.attributes()
    source = store.location.url if store.location.is_local else store.location.zarr_store
    dataset = xr.open_dataset(
        source,
        engine="zarr",
        consolidated=True,
        zarr_format=3,
        chunks={} if with_dask else None,
        decode_timedelta=False,  # older releases of xarray turn units such as "hours" into timedeltas
    )
    order = [name for name in store.layout().variables if name in dataset.data_vars]
    return dataset[order + [name for name in dataset.data_vars if name not in order]]
