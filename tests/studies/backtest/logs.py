"""Small logs, written out by hand or drawn. Day 0 is Monday, 1 January 2024."""

import datetime as dt

import numpy as np
import pandas as pd


def date(day):
    return dt.date(2024, 1, 1) + dt.timedelta(int(day))


def stay(day, arrival, departure, payment=1.0, hours=1):
    """A departure before the arrival is on the next day."""
    leaves = date(day + (departure < arrival))
    return f"{date(day)} {arrival}", f"{leaves} {departure}", 6.6 * hours, payment


def log_of(stays):
    return pd.DataFrame(stays, columns=["arrival", "departure", "kWh", "payment"])


def busy_stays(days, seed, jobs=8):
    """Too many jobs for two chargers, and some that stay the night."""
    rng, stays = np.random.default_rng(seed), []
    for day in days:
        for hour, minute in zip([*rng.integers(7, 11, jobs - 1), 22], rng.permutation(60), strict=False):
            hours = int(rng.integers(1, 4))
            leaves = (hour + hours + rng.integers(3)) % 24
            stays.append(stay(day, f"{hour:02}:{minute:02}", f"{leaves:02}:30", float(rng.integers(1, 9)), hours))
    return stays
