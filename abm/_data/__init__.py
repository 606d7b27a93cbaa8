"""The one layer that turns users' files and objects into checked series."""
