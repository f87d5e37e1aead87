"""Prints the benchmarks as a Markdown table: `python -m benchmarks [NAME ...]`."""

import argparse

from . import (
    accuracy,
    alarms,
    densities,
    groups,
    jobs,
    lake,
    limits,
    logs,
    nights,
    orders,
    pairs,
    partitions,
    peers,
    people,
    pipelines,
    quantiles,
    relations,
    release,
    scale,
    spark,
    speed,
    stores,
    text_memory,
)

ALL = [speed.memory, speed.parquet, speed.start, speed.cold_start, speed.blocks, accuracy.accuracy]
ALL += [partitions.partitions, partitions.chunks, partitions.other_calls]
ALL += [partitions.partition_kinds, spark.spark, spark.table]
ALL += [groups.groups, groups.fields, groups.sampling_weights, groups.given_bins]
ALL += [groups.weighted_accuracy, groups.group_accuracy, groups.alike_groups]
ALL += [pairs.pairs, pairs.pair_memory, pairs.pair_accuracy]
ALL += [densities.densities, peers.by_path, peers.flights, peers.many_columns, logs.logs]
ALL += [jobs.files, jobs.columns, jobs.bad_file, jobs.rewrite, jobs.killed]
ALL += [stores.traffic, stores.flaky, stores.prefix]
ALL += [logs.equality_deletes, logs.many_deletes, limits.limits, release.release]
ALL += [people.profile_size]
ALL += [orders.orders, orders.kinds]
ALL += [quantiles.quantiles, quantiles.quantile_memory]
ALL += [quantiles.group_quantiles, quantiles.group_quantile_memory]
ALL += [relations.relation_gains, relations.independent_columns]
ALL += [relations.relation_speed, relations.relation_memory]
ALL += [alarms.faults, alarms.same_distribution, alarms.timelines]
ALL += [pipelines.sound_nights, pipelines.broken_loads, pipelines.private_loads]
ALL += [nights.nightly, nights.long_history]
ALL += [lake.describe, lake.wide, lake.update, scale.footprint, scale.workers, scale.endurance]
ALL += [scale.small_workers, text_memory.text_memory]


def main() -> None:
    known = {benchmark.__name__: benchmark for benchmark in ALL}
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"some of: {', '.join(known)}")
    names = parser.parse_args().names or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no benchmark is called {unknown[0]}; there are: {', '.join(known)}")
    print("| work | measured | figure |\n| --- | --- | --- |")
    for name in names:
        known[name]()


if __name__ == "__main__":
    main()
