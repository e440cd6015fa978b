"""Anniversaries and ages, by counting through the calendar."""

import calendar
import datetime as dt
from typing import NamedTuple


def months_later(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return dt.date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def periods(issue, date, months):
    """How many periods of so many months are complete, and the elapsed share of the next."""
    done = max(0, 12 * (date.year - issue.year - 1) // months)
    while months_later(issue, (done + 1) * months) <= date:
        done += 1
    start, end = months_later(issue, done * months), months_later(issue, (done + 1) * months)
    return done, ((date - start).days + 1) / (end - start).days


def issue_age(policy, rule):
    if "issue_age" in policy:
        return policy["issue_age"]
    birth, issue = policy["birth_date"], policy["issue_date"]
    last = periods(birth, issue, 12)[0]
    nearest = last + (months_later(birth, 12 * last + 6) <= issue)
    return {"last": last, "next": last + 1, "nearest": nearest, "calendar": issue.year - birth.year}[rule]


class Moment(NamedTuple):
    """Where a policy stands. With f = 0 it is on an anniversary, before what is due then."""

    t: int
    f: float
    issue_year: int
    instalment: dict
    """By frequency: how many of this year's instalment periods are complete, and the elapsed share of the next."""

    def unexpired(self, times):
        """The part of a year that the last instalment still covers."""
        return (1 - self.instalment[times][1]) / times if self.f else 0

    def after_last_instalment(self, times):
        return bool(self.f) and self.instalment[times][0] == times - 1


def moment(policy, date):
    if "issue_date" in policy:
        issue = policy["issue_date"]
        counts = {times: periods(issue, date, 12 // times) for times in (1, *_frequencies(policy))}
        return Moment(*counts[1], issue.year, {times: (done % times, g) for times, (done, g) in counts.items()})
    if "duration" in policy:
        return Moment(policy["duration"], 0, (date.year if date else 2000) - policy["duration"], {})
    t, months = divmod(policy["duration_months"], 12)
    issue = months_later((date or dt.date(1999, 12, 31)) + dt.timedelta(1), -policy["duration_months"])
    counts = {times: divmod(months - 1, 12 // times) for times in (1, *_frequencies(policy))}
    return Moment(t, months / 12, issue.year, {m: (done, (rest + 1) * m / 12) for m, (done, rest) in counts.items()})


def _frequencies(policy):
    return {policy.get("premium_frequency", 1), policy.get("annuity_frequency", 1)}
