"""Routing for online booking, where routes change as trips are booked and cancelled."""
