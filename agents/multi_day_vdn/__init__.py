"""A VDN policy for the flexible bus that is trained on many days, for any day and fleet."""
