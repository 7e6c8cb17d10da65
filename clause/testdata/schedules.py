"""Prints schedules.txt, QuantLib's record of some schedules on each valuation date of 2027. With -v, prints the dates too.

A line is a rule, and a checksum for each month of valuation dates. The checksum is the CRC-32 of a line for each
of them, which lists the days from it to each date of the schedule that is still ahead.
"""

import sys
import zlib

import QuantLib as ql

CALENDARS = {
    "nyse": ql.UnitedStates(ql.UnitedStates.NYSE), "london": ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
    "target": ql.TARGET(), "none": ql.NullCalendar(),
}
ROLLS = {"following": ql.Following, "modified-following": ql.ModifiedFollowing, "preceding": ql.Preceding, "none": ql.Unadjusted}
BACKWARD, FORWARD = ql.DateGeneration.Backward, ql.DateGeneration.Forward


def dates(shape, calendar, roll, every, today):
    """The shapes are those of ruleOf in schedule_test.go."""

    def schedule(start, end, way):
        return list(ql.Schedule(start, end, ql.Period(every), calendar, roll, roll, way, shape.endswith("month-ends")))[1:]

    if shape in ("running", "running-month-ends"):
        expiry = today + 363 + today.dayOfMonth() % 6
        expiry = expiry if shape == "running" else ql.Date.endOfMonth(expiry)
        return sorted({min(date, expiry) for date in schedule(today - 800, expiry, BACKWARD) if date > today})
    if shape == "tenor":  # the last date is the expiry, which is not a day of the calendar
        return schedule(today, today + ql.Period("6m"), FORWARD)[:-1]
    start, end = today - 40, today + 327 + today.dayOfMonth() % 5
    if shape == "month-ends":
        start, end = ql.Date.endOfMonth(start), ql.Date.endOfMonth(end)
    return [date for date in schedule(start, end, FORWARD) if date >= today]


RULES = [
    *(f"{shape} {convention} {every}" for shape in ("running", "tenor", "dated") for convention, every in (
        ("nyse following", "3m"), ("london modified-following", "1m"), ("target preceding", "2m"))),
    "running none none 1m", "running nyse following 1w", "dated london preceding 2w",
    *(f"{shape} {terms}" for shape in ("month-ends", "running-month-ends") for terms in (
        "none none 1m", "nyse modified-following 1m", "london preceding 3m")),
]

for rule in RULES:
    shape, calendar, roll, every = rule.split()
    months = [""] * 12
    for day in range(365):
        today = ql.Date(1, 1, 2027) + day
        line = "".join(f"{date - today} " for date in dates(shape, CALENDARS[calendar], ROLLS[roll], every, today)) + "\n"
        months[today.month() - 1] += line
        if "-v" in sys.argv:
            print(today.ISO(), line, end="")
    print(rule, *(f"{zlib.crc32(month.encode()):08x}" for month in months))
