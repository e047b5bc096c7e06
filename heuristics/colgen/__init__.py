"""What column generation shares: the master problem, the column pool and the HiGHS wrapper."""
