"""Reading users' files: markets, logs and tariffs, and the tables in which they come."""
