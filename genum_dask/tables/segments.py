"""Which segments of a stored profile still hold, and how they are kept few."""

import functools
from collections.abc import Sequence
from dataclasses import replace

from ..count.reduction import Mapper
from ..sources.filters import filter_columns
from ..sources.listing import Listing
from ..sources.parts import can_split, weight
from ..sources.read_request import is_among
from ..sources.storage.files import DataFile, Identity
from .census import Censuses, merge_censuses
from .entries import Numbers, without_text_counts
from .lazy import make_all
from .names import by_columns
from .origin import Origin, Segment, lowest_versions
from .scan import Scan, ScanRequest, collect, join_scans, merge_scans, without_counts
from .traits import Trait, united

MAX_SEGMENTS = 7  # Each may be as large as the total, so they are few.
# With so many checkpoints, a job that is killed loses at most a tenth of its work.
_CHECKPOINTS = 10
# A worker reads at most so many bytes between two checkpoints, which takes a minute or so.
_MOST_BYTES = 2**32
_SLICES = 16  # The columns are cut into so many slices, for the workers to merge in parallel.


def fields_of(listing: Listing) -> dict[str, tuple[str, str]]:
    """By name, what a logged column is known by in any name, and its type and default."""
    fields: dict[str, tuple[str, str]] = {}
    for table in listing.tables:
        for leaf in table.leaves:
            name, default = leaf.name, leaf.default
            identity = leaf.stored_names[0] if leaf.id is None else str(leaf.id)
            version = str(leaf.type)
            if table.mapped:  # Files without field ids are read by these names.
                version += str(sorted(leaf.stored_names))
            if default is not None:
                version += f"={default[0]}"
            earlier = fields.get(name, ("", ""))
            fields[name] = earlier[0] + identity, earlier[1] + version
    return fields


def carried(segments: Sequence[Segment], origin: Origin, listing: Listing) -> list[Segment]:
    """The segments under the names that files and columns have now. Empty if those cannot tell."""
    old, new = origin.fields, fields_of(listing)
    if listing.former:
        segments = [_with_urls(segment, listing.former) for segment in segments]
    if old == new or not old or not new:
        return list(segments)
    before, after = dict(old.values()), {identity: name for name, (identity, _) in new.items()}
    by = by_columns(origin.names, origin)
    named = [*filter_columns(origin.filters), *by, *(origin.columns or ()), *origin.omit]
    if (
        len(listing.tables) > 1
        or any(file.leaves is None for file in listing.files.values())
        or any(
            before.get(identity, version.partition("=")[0]) != version
            for identity, version in new.values()
        )
        or any(
            old.get(name) != new.get(name)
            and any(f"{name}.".startswith(f"{top}.") for top in named)
            for name in {*old, *new}
        )
    ):
        return []
    added = {name for name, (identity, _) in new.items() if identity not in before}
    segments = [segment for segment in segments if not _may_hold(segment, added, listing)]
    names = {name: after[identity] for name, (identity, _) in old.items() if identity in after}
    return [each._replace(scan=each.scan.renamed(names), censuses=None) for each in segments]


def _with_urls(segment: Segment, urls: dict[str, str]) -> Segment:
    files = {urls.get(url, url): identity for url, identity in segment.files.items()}
    keys = {urls.get(url, url): own for url, own in segment.scan.file_keys.items()}
    return segment._replace(files=files, scan=replace(segment.scan, file_keys=keys))


def _may_hold(segment: Segment, added: set[str], listing: Listing) -> bool:
    """Whether its files may have had, unread, columns that the table has gained since."""
    (table,) = listing.tables
    leaves = [leaf for leaf in table.leaves if leaf.name in added]
    stored = {name.casefold() for leaf in leaves for name in leaf.stored_names}
    if table.snapshot.format == "Iceberg" and not table.mapped:
        return False
    return not stored.isdisjoint(segment.scan.ledger.unlisted)


def still_holds(segment: Segment, listing: Listing) -> bool:
    """Whether its files are as they were, and today's readers would count them the same."""
    return not segment.is_outdated and all(
        is_same(identity, listing.files.get(url)) for url, identity in segment.files.items()
    )


def is_complete(segment: Segment, request: ScanRequest) -> bool:
    """Whether it has all that a fresh scan would have."""
    has_unread = any(Trait.UNREAD in traits for traits in segment.scan.traits().values())
    return not (request.text and has_unread)


def without_text(scan: Scan) -> Scan:
    columns = {
        name: entry if isinstance(entry, Numbers) else without_text_counts(entry)
        for name, entry in scan.columns.items()
    }
    groups = {key: without_text(group) for key, group in scan.groups.items()}
    return replace(scan, columns=columns, groups=groups, known_traits=None)


def without_columns(segment: Segment, omitted: Sequence[str]) -> Segment:
    scan = segment.scan
    kept = {name: name for name in scan.traits() if not is_among(name, omitted)}
    censuses = segment.censuses and {n: own for n, own in segment.censuses.items() if n in kept}
    scan = replace(scan.renamed(kept), names=scan.names, nested=scan.nested)
    return segment._replace(scan=scan, censuses=censuses)


def cut(files: list[DataFile], total: int, workers: int) -> list[list[DataFile]]:
    """Runs of files, to be read between checkpoints. `total` is the weight of the whole lake."""
    size = min(total / _CHECKPOINTS, _MOST_BYTES * workers)
    runs: list[list[DataFile]] = [[]]
    held = 0
    for file in files:
        busy = len(runs[-1]) >= workers or any(map(can_split, runs[-1]))
        if busy and held + weight(file) / 2 > size:
            runs.append([])
            held = 0
        runs[-1].append(file)
        held += weight(file)
    return runs if files else []


def compacted(segments: Sequence[Segment], request: ScanRequest, mapper: Mapper) -> list[Segment]:
    """Merges the neighbours that are smallest for their age, so that the newest stay small.

    Outdated segments stay apart: they cannot be read again, and nor could what is merged with them.
    """
    outdated = [segment for segment in segments if segment.is_outdated]
    segments = [segment for segment in segments if not segment.is_outdated]
    runs = [[segment] for segment in segments]
    sizes = [sum(size + 2**16 for size, _, _ in segment.files.values()) for segment in segments]
    while len(runs) > MAX_SEGMENTS:
        pairs = [sum(sizes[at : at + 2]) for at in range(len(sizes) - 1)]
        at = min(
            range(len(pairs)), key=lambda at: pairs[at] / (sum(sizes[at + 2 :]) + pairs[at] / 2)
        )
        runs[at : at + 2], sizes[at : at + 2] = [runs[at] + runs[at + 1]], [pairs[at]]
    return outdated + [_merged(run, request, mapper) if len(run) > 1 else run[0] for run in runs]


def _merged(run: list[Segment], request: ScanRequest, mapper: Mapper) -> Segment:
    merge = _merge_columns if request.every is None else _merge_periods
    return Segment(
        {url: identity for segment in run for url, identity in segment.files.items()},
        merge([segment.scan for segment in run], request, mapper),
        lowest_versions(run),
        _merged_censuses(run),
    )


def _merged_censuses(run: list[Segment]) -> Censuses | None:
    known = [segment.censuses for segment in run if segment.censuses is not None]
    if len(known) < len(run):
        return None
    return {name: merge_censuses(parts) for name, parts in collect(known).items()}


def _merge_columns(scans: list[Scan], request: ScanRequest, mapper: Mapper) -> Scan:
    make_all(part.columns for scan in scans for part in (scan, *scan.groups.values()))
    names = list({name: None for scan in scans for name in scan.columns})
    jobs = [
        [scan.select(names[at::_SLICES]) for scan in scans]
        for at in range(min(len(names), _SLICES))
    ]
    no_columns = merge_scans(
        [replace(scan, columns={}, groups=scan.select([]).groups) for scan in scans], request
    )
    return join_scans([no_columns, *mapper(functools.partial(_merge_packed, request), jobs)])


def _merge_periods(scans: list[Scan], request: ScanRequest, mapper: Mapper) -> Scan:
    """Only the periods that lie in several of the scans are read."""
    parts = collect(scan.groups for scan in scans)
    shared = {key: own for key, own in parts.items() if len(own) > 1}
    make_all(part.columns for own in shared.values() for part in own)
    merged = mapper(functools.partial(_merge_packed, request), list(shared.values()))
    groups = {key: own[0] for key, own in parts.items()} | dict(zip(shared, merged, strict=True))
    traits = united(scan.traits() for scan in scans)
    return replace(without_counts(scans), groups=groups, known_traits=traits)


def _merge_packed(request: ScanRequest, scans: list[Scan]) -> Scan:
    return merge_scans(scans, request).packed()


def is_same(identity: Identity, file: DataFile | None) -> bool:
    """A store that gives no stamp never shows that a file is unchanged."""
    return file is not None and bool(file.stamp) and identity == file.identity
