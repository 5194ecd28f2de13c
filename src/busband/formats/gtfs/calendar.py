"""On which days a feed's services run, and which day is a typical one."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Mapping

from busband.data.errors import InputError
from busband.formats.gtfs.feed import Feed

WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
LONGEST_DAYS = 4000  # of a calendar that runs to 2099 or 9999


def services_by_day(feed: Feed, services: Mapping[str, int]) -> dict[dt.date, set[str]]:
    def date(table: str, line: int, text: str) -> dt.date:
        try:
            return date_of(text)
        except ValueError as error:
            raise feed.refusal(table, line, str(error)) from None

    days: dict[dt.date, set[str]] = defaultdict(set)
    own = "service_id", services
    weekly = feed.table("calendar", f"service_id {WEEKDAYS} start_date end_date", where=own)
    for service, *runs, start, end, line in weekly.itertuples(index=False):
        first, last = (date("calendar", line, text).toordinal() for text in (start, end))
        first = max(first, min(last, dt.date.today().toordinal()) - LONGEST_DAYS * 3)
        for day in map(dt.date.fromordinal, range(first, min(last, first + 4 * LONGEST_DAYS) + 1)):
            if runs[day.weekday()] == "1":
                days[day].add(service)
    changes = feed.table("calendar_dates", "service_id date exception_type", where=own)
    for service, text, kind, line in changes.itertuples(index=False):
        running = days[date("calendar_dates", line, text)]
        (running.add if kind == "1" else running.discard)(service)
    return {day: running for day, running in sorted(days.items()) if running}


def typical_day(days: dict[dt.date, set[str]], trips: Mapping[str, int]) -> dt.date:
    """The first midweek day with the most usual number of trips, which no holiday has."""
    midweek = [day for day in days if 1 <= day.weekday() <= 3]
    pool = midweek or [day for day in days if day.weekday() < 5] or list(days)
    counts = {day: sum(trips[service] for service in days[day]) for day in pool}
    usual = max(Counter(counts.values()).items(), key=lambda item: item[::-1])[0]
    return next(day for day in pool if counts[day] == usual)


def date_of(text: str) -> dt.date:
    try:
        if match := re.fullmatch(r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)", text.strip()):
            return dt.date(*map(int, match.groups()))
    except ValueError:
        pass
    raise ValueError(f"{text!r:.40} is not a date such as 2019-05-14")


def no_service(
    feed: Feed, what: str, day: dt.date, days: dict[dt.date, set[str]], usual: dt.date
) -> InputError:
    nearest = min(days, key=lambda other: abs(other - day))
    return InputError(
        f"{feed.path}: {what} has no service on {day}. It runs from {min(days)} to {max(days)}; "
        f"try --date {nearest}, or leave it out for {usual}"
    )
