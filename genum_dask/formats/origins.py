"""The records that every version of a profile has: how it was made, and what its scans noted."""

import collections
import dataclasses
from typing import Any

from ..sources.csv_options import Conventions, CsvOptions, Heading
from ..sources.files import FieldPath, Identity, Ledger
from ..sources.filters import check_filters
from ..sources.logs import Snapshot
from ..sources.store import scrub
from ..tables.memory import Incidents, LeftOut, Loss, Memory, Night, Undated
from ..tables.origin import Origin
from ..tables.scan import Scan, ScanRequest
from ..tables.table import TableStats
from ..values.codes import Spelling
from ..values.group_keys import KeyType
from .members import Record


def encode_origin(origin: Origin) -> Record:
    """Without its files."""
    return {
        "request": origin.request._asdict(),
        "selection": origin.columns,
        "filters": origin.filters,
        "keep": origin.keep,
        "passed": origin.passed,
        "csv": dataclasses.asdict(origin.csv),
        "conventions": origin.conventions._asdict(),
        "sources": origin.sources,
        "snapshots": [snapshot._asdict() for snapshot in origin.snapshots],
        "names": origin.names,
        "twins": sorted(origin.twins),
        "fields": origin.fields,
        "nested": origin.nested,
        "spellings": _encode_spellings(origin.spellings),
        **_encode_key_type(origin.key_type),
    }


def decode_origin(record: Record, files: dict[str, Identity] | None) -> Origin:
    """Earlier versions lack the keys that have a default here."""
    return Origin(
        ScanRequest(**record["request"]),
        record["selection"],
        files,
        CsvOptions(**record["csv"]),
        Conventions(**record["conventions"]),
        check_filters(record.get("filters")),
        tuple(record.get("sources", ())),
        tuple(Snapshot(**snapshot) for snapshot in record.get("snapshots", ())),
        tuple(record["names"]),
        frozenset(record["twins"]),
        {name: (identity, kind) for name, (identity, kind) in record.get("fields", {}).items()},
        identities(record.get("passed", {})),
        spellings=_decode_spellings(record),
        keep=record.get("keep"),
        key_type=_decode_key_type(record),
        nested=_decode_nested(record),
    )


def encode_accounts(table: TableStats) -> Record:
    return {
        "bad_files": table.bad_files,
        "ignored": table.ignored,
        "notes": table.notes,
        "memory": table.memory._asdict(),
    }


def with_accounts(table: TableStats, record: Record) -> TableStats:
    return dataclasses.replace(
        table,
        bad_files={scrub(url): scrub(why) for url, why in record["bad_files"].items()},
        ignored=record.get("ignored", {}),
        notes=record.get("notes", {}),
        memory=_decode_memory(record["memory"]) if "memory" in record else Memory(),
    )


def _decode_memory(record: Record) -> Memory:
    changed, lags = (tuple(map(tuple, record[name])) for name in ("changed", "lags"))
    left_out, nights = record.get("left_out", ()), map(_decode_night, record.get("nights", ()))
    told = tuple(record["told"])
    return Memory(record["checked"], told, changed, lags, tuple(left_out), tuple(nights))


def _decode_night(fields: list[Any]) -> Night:
    period, due, first, older, alarms, notices, (losses, undated, left_out) = fields
    incidents = Incidents(
        tuple(Loss(*loss) for loss in losses),
        undated and Undated(*undated),
        left_out and LeftOut(left_out[0], tuple(left_out[1])),
    )
    return Night(period, due, first, tuple(older), tuple(alarms), tuple(notices), incidents)


def encode_scan(scan: Scan) -> Record:
    """Without its counts."""
    return {
        "rows": scan.rows,
        "names": list(scan.names),
        "twins": sorted(scan.twins),
        "spelt_keys": scan.spelt_keys,
        "zones": scan.zones,
        "nested": scan.nested,
        "ignored": scan.ledger.ignored,
        "notes": scan.ledger.notes,
        "own_keys": sorted(scan.ledger.own_keys),
        "unlisted": sorted(scan.ledger.unlisted),
        "headings": [[*heading, url] for heading, url in scan.ledger.headings.items()],
        "spellings": _encode_spellings(scan.spellings),
        **_encode_key_type(scan.key_type),
    }


def decode_scan(record: Record) -> Scan:
    return Scan(
        record["rows"],
        names=dict.fromkeys(record["names"]),
        twins=set(record["twins"]),
        spelt_keys=record["spelt_keys"],
        key_type=_decode_key_type(record),
        zones=collections.Counter(record.get("zones", {})),
        nested=_decode_nested(record),
        ledger=Ledger(
            ignored=record["ignored"],
            notes=record["notes"],
            own_keys=set(record.get("own_keys", ())),
            unlisted=set(record.get("unlisted", ())),
            headings={
                Heading(tuple(names), fields, is_sure): url
                for names, fields, is_sure, url in record.get("headings", ())
            },
        ),
        spellings=_decode_spellings(record),
    )


def identities(files: dict[str, Any]) -> dict[str, Identity]:
    """Version 1 stored no context, and the secrets in a URL."""
    return {
        scrub(url): (size, stamp, *(rest or [None])) for url, (size, stamp, *rest) in files.items()
    }


def _decode_nested(record: Record) -> dict[str, FieldPath]:
    return {name: tuple(path) for name, path in record.get("nested", {}).items()}


def _encode_key_type(key_type: KeyType) -> Record:
    if key_type == KeyType():
        return {}
    return {"key_type": {"orders": sorted(key_type.orders, key=repr), "floats": key_type.floats}}


def _decode_key_type(record: Record) -> KeyType:
    own = record.get("key_type")
    return KeyType(frozenset(map(tuple, own["orders"])), own["floats"]) if own else KeyType()


def _encode_spellings(spellings: dict[str, Spelling]) -> Record:
    return {name: spelling._asdict() for name, spelling in spellings.items()}


def _decode_spellings(record: Record) -> dict[str, Spelling]:
    return {name: Spelling(**fields) for name, fields in record.get("spellings", {}).items()}
