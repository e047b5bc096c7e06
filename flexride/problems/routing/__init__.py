"""Dial-a-ride and pickup-and-delivery, as the commands see them."""
