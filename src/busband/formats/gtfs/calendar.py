"""On which days a feed's services run, and which day is a typical one."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress

from busband.data.errors import InputError
from busband.formats.gtfs.feed import Feed

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
TUESDAY, THURSDAY, FRIDAY = 1, 3, 4
# Some calendars run from 1970 or to 9999. Only so many days of one are listed.
MOST_DAYS_PAST = 12_000
MOST_DAYS = 16_000

ServicesByDay = dict[dt.date, set[str]]


def services_by_day(feed: Feed, services: Collection[str]) -> ServicesByDay:
    """Which of these services run on each day, for the days on which any does, in order."""

    def date_in(table: str, line: int, text: str) -> dt.date:
        try:
            return date_of(text)
        except ValueError as error:
            raise feed.refusal(table, line, str(error)) from None

    days: ServicesByDay = defaultdict(set)
    wanted = ("service_id", services)
    weekly = feed.table(
        "calendar", ["service_id", *WEEKDAYS, "start_date", "end_date"], where=wanted
    )
    for service, *runs_on_weekday, start, end, line in weekly.itertuples(index=False):
        first = date_in("calendar", line, start).toordinal()
        last = date_in("calendar", line, end).toordinal()
        first = max(first, min(last, dt.date.today().toordinal()) - MOST_DAYS_PAST)
        last = min(last, first + MOST_DAYS)
        for day in map(dt.date.fromordinal, range(first, last + 1)):
            if runs_on_weekday[day.weekday()] == "1":
                days[day].add(service)

    exceptions = feed.table(
        "calendar_dates", ["service_id", "date", "exception_type"], where=wanted
    )
    for service, date, exception_type, line in exceptions.itertuples(index=False):
        day = date_in("calendar_dates", line, date)
        if exception_type == "1":
            days[day].add(service)
        else:
            days[day].discard(service)
    return {day: running for day, running in sorted(days.items()) if running}


def typical_day(days: ServicesByDay, trips_by_service: Mapping[str, int]) -> dt.date:
    """The first midweek day with the most usual number of trips, which no holiday has."""
    midweek = [day for day in days if TUESDAY <= day.weekday() <= THURSDAY]
    candidates = midweek or [day for day in days if day.weekday() <= FRIDAY] or list(days)
    trips = {day: sum(trips_by_service[service] for service in days[day]) for day in candidates}
    days_with = Counter(trips.values())
    usual_trips = max(days_with, key=lambda count: (days_with[count], count))
    return next(day for day in candidates if trips[day] == usual_trips)


def date_of(text: str) -> dt.date:
    """Read 20190514, 2019-05-14 or 2019/05/14. Raises a ValueError."""
    if match := re.fullmatch(r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)", text.strip()):
        with suppress(ValueError):
            return dt.date(*map(int, match.groups()))
    raise ValueError(f"{text!r:.40} is not a date such as 2019-05-14")


def no_service(
    feed: Feed, what: str, day: dt.date, days: ServicesByDay, usual: dt.date
) -> InputError:
    """The error for a day without service, which names days that have some."""
    nearest = min(days, key=lambda other: abs(other - day))
    return InputError(
        f"{feed.path}: {what} has no service on {day}. It runs from {min(days)} to {max(days)}; "
        f"try --date {nearest}, or leave it out for {usual}"
    )
