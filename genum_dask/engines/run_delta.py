"""What a run of a timeline has found besides its rows: periods that changed, and files left out."""

from collections.abc import Sequence

from ..alarms.order import in_order, natural_order
from ..sources.readers import registry
from ..tables.finish import final_keys
from ..tables.groups import Key
from ..tables.origin import Segment
from ..tables.periods import EACH_VALUE
from ..tables.table_stats import TableStats
from .lake import LakeScan


def changed_periods(
    before: TableStats, table: TableStats, held: Sequence[Segment], kept: Sequence[Segment]
) -> dict[Key, int]:
    """The rows that each had when it was last checked. Those that `keep` has dropped are left out.

    `before` was made of the segments that were `held`, and `table` of those that are `kept`. A part
    of a period that is in both is not read.
    """
    old, new = (
        {id(part): key for each in side for key, part in each.scan.groups.items()}
        for side in (held, kept)
    )
    keys = final_keys([segment.scan for segment in (*held, *kept)])
    parts = old | new
    touched = {keys[parts[part]] for part in old.keys() ^ new.keys()}
    changed = {}
    for key in touched:
        was, now = before.groups.get(key), table.groups.get(key)
        if was is None or now is None or was.rows != now.rows or was != now:
            changed[key] = was.rows if was else 0
    changed |= dict(before.check_state.changed)
    if keep := table.origin.keep:
        sizes = {key: group.rows for key, group in table.groups.items()}
        periods = in_order(sizes, changed, table.origin.request.every or EACH_VALUE)
        for key in set(periods[:-keep]) - sizes.keys():
            del changed[key]
    return {key: rows for key, rows in changed.items() if rows or key in table.groups}


def newest_left_out(
    lake: LakeScan, table: TableStats, before: TableStats | None
) -> tuple[str, ...]:
    """Files that may hold rows, and were not read. Those of a kind that is always ignored are not.

    They are new since the earlier run. With none, they follow all the others by name or by time.
    """
    unread = table.ignored.keys() - lake.listing.uncommitted
    ignored = [url for url in unread if registry.may_hold_rows(url)]
    if before is not None:
        newest = {*table.bad_files, *ignored} - {*before.bad_files, *before.ignored}
    else:
        newest = {url for url in (*table.bad_files, *ignored) if _follows_all(url, lake)}
    usual = {registry.extension(url) for url in ignored if url not in newest}
    return tuple(
        sorted(
            url for url in newest if url in table.bad_files or registry.extension(url) not in usual
        )
    )


def _follows_all(url: str, lake: LakeScan) -> bool:
    counted = lake.files()
    if all(natural_order(url) > natural_order(other) for other in counted):
        return True
    try:  # A stamp on disk is a time, and one of an object store is not.
        own = float(lake.listing.stamps.get(url, ""))
        return all(own > float(stamp) for _, stamp, _ in counted.values())
    except ValueError:
        return False
