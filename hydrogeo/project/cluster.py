"""Running the lazy stages on a dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from hydrogeo.errors import InputError

_CONNECT_TIMEOUT_S = 10


@contextmanager
def computing_on(scheduler: str | None) -> Iterator[None]:
    """Send dask's work to the scheduler at an address; with None, leave dask as it is."""
    if scheduler is None:
        yield
        return
    from distributed import Client

    try:
        client = Client(scheduler, timeout=_CONNECT_TIMEOUT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {scheduler}. Start one with 'dask scheduler' and give "
            "the address that it prints, or leave --scheduler out."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
        except TimeoutError as error:
            raise InputError(
                f"The scheduler at {scheduler} has no workers. Start one: dask worker {scheduler}"
            ) from error
        yield
