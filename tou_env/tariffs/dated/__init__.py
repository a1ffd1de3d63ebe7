"""Series of dated prices, as suppliers and power exchanges publish them.

`documents` finds the table in a JSON file, and `reshape` gives each price a row of its own. `time_columns` and
`price_column` tell the columns apart by their cells and their names' meaning, and `stamps` reads the times. `series`
puts each price on the market's clock, and `slots` averages a day's prices over the market's slots.
"""
