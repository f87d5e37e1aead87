"""Real tables over time, and the faults that are planted in them."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .columns import table


class Case(NamedTuple):
    name: str
    frame: Any  # its column `period` holds dates
    every: str
    history: int
    columns: list[str]


class Planted(NamedTuple):
    fault: str
    column: str
    period: Any
    values: Any  # of that period, with the fault


def _some(values: Any, share: float, rng: Any) -> Any:
    chosen = np.zeros(len(values), bool)
    present = np.flatnonzero(values.notna())
    chosen[rng.choice(present, max(round(share * len(present)), 1), replace=False)] = True
    return chosen


NUMBER_FAULTS: dict[str, Callable[[Any, Any], Any]] = {
    "times 100": lambda x, rng: x.mask(_some(x, 0.02, rng), x * 100),
    "fill value": lambda x, rng: x.mask(_some(x, 0.01, rng), -9999),
    "stuck": lambda x, rng: x.mask(_some(x, 0.05, rng), x.median()),
    "cap": lambda x, rng: x.clip(upper=x.quantile(0.95)),
    "other unit": lambda x, rng: x * 1.609,
    "missing": lambda x, rng: x.mask(_some(x, 0.2, rng)),
    "rounded": lambda x, rng: x.round(-1),
    "sign": lambda x, rng: x.mask(_some(x, 0.03, rng), -x),
    "upper half lost": lambda x, rng: x[~(x > x.median())],
}
TEXT_FAULTS: dict[str, Callable[[Any, Any], Any]] = {
    "other case": lambda x, rng: x.str.swapcase(),
    "placeholder": lambda x, rng: x.mask(_some(x, 0.03, rng), "N/A"),
    "padded": lambda x, rng: x.mask(_some(x, 0.1, rng), x + " "),
    "missing": NUMBER_FAULTS["missing"],
    "commonest lost": lambda x, rng: x[x != x.mode()[0]],
}


def tuning_cases() -> list[Case]:
    """The tables on which the rules were chosen."""
    flights, weather, hotel = map(
        table, ("flights", "nycflights13/weather", "modeldata/hotel_rates")
    )
    flown = ["dep_time", "sched_dep_time", "dep_delay", "arr_time", "sched_arr_time", "arr_delay"]
    flown += ["air_time", "distance"]
    days = pd.to_datetime(flights[["year", "month", "day"]])
    measured = ["temp", "dewp", "humid", "wind_dir", "wind_speed", "pressure"]
    booked = ["avg_price_per_room", "lead_time", "stays_in_week_nights", "historical_adr"]
    return [
        _case("flights by day", flights, days, "day", flown),
        _case("flights by week", flights, days, "week", flown),
        _case("weather by week", weather, weather[["year", "month", "day"]], "week", measured),
        _case("hotel rates by week", hotel, hotel.arrival_date, "week", booked),
        _case("flights' text by day", flights, days, "day", ["carrier", "dest", "tailnum"]),
    ]


def held_out_cases() -> list[Case]:
    """The tables that played no part in choosing the rules."""
    stops, ratings = table("carData/MplsStops"), table("dslabs/movielens")
    stopped = ["lat", "long", "policePrecinct", "problem", "race", "neighborhood"]
    pizzas = table("gt/pizzaplace")
    ratings = ratings[ratings.timestamp >= pd.Timestamp("2005-01-01").timestamp()]
    rated = pd.to_datetime(ratings.timestamp, unit="s")
    return [
        _case("police stops by week", stops, stops.date.str[:10], "week", stopped),
        _case("pizzas by week", pizzas, pizzas.date, "week", ["price", "name", "size", "type"]),
        _case("film ratings by month", ratings, rated, "month", ["rating", "year", "genres"]),
    ]


def _case(name: str, frame: Any, times: Any, every: str, columns: list[str]) -> Case:
    """The first and the last week or month are left out, as they are not whole."""
    starts = pd.to_datetime(times).dt.to_period(every[0].upper()).dt.start_time
    frame = frame[columns].assign(period=starts)
    if every != "day":
        frame = frame[(starts > starts.min()) & (starts < starts.max())]
    return Case(name, frame, every, 28 if every == "day" else 12, columns)


def plant(case: Case, repeats: int, seed: int) -> Iterator[Planted]:
    """Each fault in each column, in periods with a full history, unless it changes no value."""
    rng = np.random.default_rng(seed)
    periods = case.frame.period.drop_duplicates().sort_values().iloc[case.history :]
    for column in case.columns:
        numeric = pd.api.types.is_numeric_dtype(case.frame[column])
        for fault, spoil in (NUMBER_FAULTS if numeric else TEXT_FAULTS).items():
            for period in periods.iloc[rng.choice(len(periods), repeats, replace=False)]:
                values = case.frame[column][case.frame.period == period]
                values = values.astype(float) if numeric else values
                if values.count() and not (spoilt := spoil(values, rng)).equals(values):
                    yield Planted(fault, column, period, spoilt)
