"""The flexible bus on HiGHS: the best times for given routes, and the best plan of a small day."""
