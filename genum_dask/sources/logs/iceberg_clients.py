"""pyiceberg's clients as stores, and stores as its clients."""

import copy
import io
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

from pyiceberg.catalog.rest.auth import AUTH_MANAGER
from pyiceberg.io import S3_SIGNER, FileIO, InputFile

from ..storage.requests import request

# This gives a file's store, path and URL from its location.
Locate = Callable[[str], tuple[Any, str, str]]


class ClientStore:
    """pyiceberg's client, with the one method of fsspec's that readers use."""

    def __init__(self, client: FileIO) -> None:
        self.client = client

    def __reduce__(self) -> tuple[Any, ...]:
        """A catalog may have put its own objects among the properties, which stay with it."""
        properties = self.client.properties
        plain = {name: value for name, value in properties.items() if _can_be_pickled(value)}
        if AUTH_MANAGER in properties.keys() - plain.keys() and S3_SIGNER in properties:
            plain[AUTH_MANAGER] = _Authorization(properties[AUTH_MANAGER].auth_header())
        client = copy.copy(self.client)
        client.properties = plain
        return ClientStore, (client,)

    def cat_file(self, path: str, start: int | None = None, end: int | None = None) -> bytes:
        with self.client.new_input(path).open() as stream:
            stream.seek(start or 0)
            return stream.read() if end is None else stream.read(end - (start or 0))


class StoreClient(FileIO):
    """The reverse: an fsspec store, as pyiceberg's client for the manifests."""

    def __init__(self, locate: Locate) -> None:
        super().__init__()
        self.locate = locate

    def new_input(self, location: str) -> InputFile:
        store, path, url = self.locate(location)
        return _Fetched(location, request(lambda: store.cat_file(path), url))

    def new_output(self, location: Any) -> Any:
        raise PermissionError("A profile never changes a table.")

    delete = new_output


class _Fetched(InputFile):
    def __init__(self, location: str, content: bytes) -> None:
        super().__init__(location)
        self.content = content

    def __len__(self) -> int:
        return len(self.content)

    def exists(self) -> bool:
        return True

    def open(self, seekable: bool = True) -> Any:
        return io.BytesIO(self.content)


class _Authorization(NamedTuple):
    """What a worker needs of a catalog's login, where the catalog signs each request to S3."""

    header: str | None

    def auth_header(self) -> str | None:
        return self.header


def _can_be_pickled(value: Any) -> bool:
    try:
        pickle.dumps(value)
    except (TypeError, AttributeError, pickle.PicklingError):
        return False
    return True
