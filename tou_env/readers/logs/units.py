"""Units of time, energy and computing: their sizes, their names, and what a column's name says of them."""

import re

from tou_env.readers.tables.dates import DAY
from tou_env.readers.tables.durations import UNITS
from tou_env.readers.tables.header import words
from tou_env.support import fields
from tou_env.support.errors import InputError, shown, suggest

# In seconds, from the largest down.
TIME_NAMES = {
    DAY: "days",
    3600: "hours",
    60: "minutes",
    1: "seconds",
    1e-3: "milliseconds",
    1e-6: "microseconds",
    1e-9: "nanoseconds",
}
RESOURCES = {"cpus": "CPUs", "gpus": "GPUs", "nodes": "nodes"}  # the first that a log counts is the default
ENERGY = {"kwh": 1.0, "wh": 0.001, "mwh": 1000.0}  # in kWh
POWER = {"kw": 1.0, "w": 0.001}  # in kW
ENERGY_NAMES = {1.0: "kWh", 0.001: "Wh", 1000.0: "MWh", 1 / 3.6e6: "J"}


def time_unit_in(name: str) -> float | None:
    """The seconds in the unit that a column's name states, if it states one."""
    text = words(name.replace("µ", "u").replace("μ", "u"))
    if "mm" in text.split():  # a spreadsheet lost the format of a column such as "Time (hh:mm:ss)"
        return None
    stated = [word for word in text.split() if word in UNITS]
    stated += re.findall(r"((?:milli|micro|nano)?seconds|hrs|hours|minutes|mins|secs)$", text)
    return UNITS[stated[0]] if stated else None


def energy_unit_in(name: str) -> float | None:
    """The kWh in the unit that a column's name states, if it states one."""
    if stated := re.search(r"[km]wh|wh\b", words(name)):
        return ENERGY[stated[0]]
    return 1 / 3.6e6 if re.search(r"\b(j|joules?|ws)$", words(name)) else None


def unit_given(role: str, text: str) -> float:
    """The size of the unit in `--read-as role=text`, in kWh, kW or seconds."""
    if role == "power":
        return POWER[fields.choice(text.lower(), "--read-as power", POWER)]
    is_energy = role == "energy"
    unit = energy_unit_in(text) if is_energy else time_unit_in(text)
    if unit is None:
        names = (ENERGY_NAMES if is_energy else TIME_NAMES).values()
        raise InputError(f"--read-as: {shown(text)} is not a unit of the {role}; {suggest(text, names)}")
    return unit
