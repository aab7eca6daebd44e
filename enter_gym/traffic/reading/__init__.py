"""The one layer that reads vehicle logs. It needs pandas and PyArrow, and is imported late."""
