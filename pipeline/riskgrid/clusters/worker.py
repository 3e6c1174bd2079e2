"""The Dask worker of the clusters that riskgrid starts."""

from typing import Any

from distributed import Worker
from distributed.comm import get_address_host, unparse_host_port
from distributed.utils import get_ip


class OneAddressWorker(Worker):
    """Listens at the address that faces the scheduler, as its nanny does. Dask's own would listen at every address."""

    def __init__(self, scheduler_ip: str, host: str | None = None, **options: Any) -> None:
        if not host and not options.get("interface"):
            host = unparse_host_port(get_ip(get_address_host(scheduler_ip)))
        super().__init__(scheduler_ip, host=host, **options)
