"""Routes for a day that is still being booked."""
