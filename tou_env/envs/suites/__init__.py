"""The frozen suites: each task's market, prices and test episodes, as files that never change."""
