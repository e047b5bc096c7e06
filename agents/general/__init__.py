"""One VDN policy for any day and any fleet."""
