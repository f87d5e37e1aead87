"""Tells the folder of a stored profile from data."""

import posixpath

from .locations import Store
from .store import request

MANIFEST = "manifest.json"
MEMBERS = "_genum_dask_members"  # Readers of lakes pass over a name that starts so.
_START = b'{"format": "genum_dask.profile"'


def holds_profile(store: Store, folder: str) -> bool:
    """Either part will do, so that a damaged profile is not taken for data."""
    return store.has_folder(posixpath.join(folder, MEMBERS)) or has_manifest(store, folder)


def has_manifest(store: Store, folder: str) -> bool:
    path = posixpath.join(folder, MANIFEST)
    try:
        head = request(lambda: store.system.cat_file(path, start=0, end=len(_START)), path)
    except OSError:  # Stores refuse a missing or an empty file in many ways.
        return False
    return bool(head.startswith(_START))
