"""The public functions that join a page or a picture onto a study, which itself knows nothing of either."""
