"""Networks, requests, plans, and each problem's rules and check."""
