"""Random problems of every kind, on which the default search is compared with other seeds."""
