"""The tables of several menus, laid end to end so that one compiled call can play them all."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tou_env.sale.menu import COHORT, JOB, OPTION, RESOURCE, Menu


class Offsets(NamedTuple):
    """A position in each of the tables."""

    first_job: int = 0
    first_cohort: int = 0
    first_option: int = 0
    first_resource: int = 0
    first_price: int = 0

    def after(self, menu: Menu) -> "Offsets":
        """Where a menu ends that begins here."""
        tables = (menu.jobs, menu.cohorts, menu.options, menu.resources, menu.table)
        return Offsets(*(first + len(table) for first, table in zip(self, tables, strict=True)))


class MenuTables:
    """The menus' tables. A cohort points at its options here, and a resource at its prices.

    Args:
        menus: Those to begin with. Each is held once, however often it is named.
        spare: Leave as much room again, for menus that are added later.

    Attributes:
        jobs, cohorts, options, resources, table: As in `Menu`.
        offsets: Where each menu begins.
        most_jobs: The job types of the menu that has most.
    """

    def __init__(self, menus: Iterable[Menu], spare: bool = False) -> None:
        distinct, end = dict.fromkeys(menus), Offsets()
        for menu in distinct:
            end = end.after(menu)
        self._sizes = Offsets(*(size * (1 + spare) for size in end))
        self.jobs = np.zeros(self._sizes.first_job, JOB)
        self.cohorts = np.zeros(self._sizes.first_cohort, COHORT)
        self.options = np.zeros(self._sizes.first_option, OPTION)
        self.resources = np.zeros(self._sizes.first_resource, RESOURCE)
        self.table = np.zeros(self._sizes.first_price)
        self.offsets: dict[Menu, Offsets] = {}
        self.most_jobs, self._free = 0, Offsets()
        for menu in distinct:
            self.add(menu)

    def add(self, menu: Menu) -> bool:
        """Put a menu after the others, unless it is here already. False if there is no room for it."""
        if menu in self.offsets:
            return True
        first, end = self._free, self._free.after(menu)
        if any(needed > size for needed, size in zip(end, self._sizes, strict=True)):
            return False
        self.jobs[first.first_job : end.first_job] = menu.jobs
        self.options[first.first_option : end.first_option] = menu.options
        self.table[first.first_price : end.first_price] = menu.table

        cohorts = self.cohorts[first.first_cohort : end.first_cohort]
        cohorts[:] = menu.cohorts
        cohorts["first_option"] += first.first_option
        cohorts["end_option"] += first.first_option

        resources = self.resources[first.first_resource : end.first_resource]
        resources[:] = menu.resources
        resources["first_price"] += first.first_price

        self.offsets[menu], self._free = first, end
        self.most_jobs = max(self.most_jobs, len(menu.jobs))
        return True
