"""Prices that others set, laid on a market's slots: tables, utilities' schedules and dated series."""
