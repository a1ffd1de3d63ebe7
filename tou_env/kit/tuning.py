"""Searches for prices on days drawn from the forecast. They bring numba with them, and may change."""

from tou_env.studies.tuning.blocks import fit_blocks
from tou_env.studies.tuning.drawn_days import DrawnDays, menu_for_tables
from tou_env.studies.tuning.tables import fit_table
