"""Pickup and delivery with hard windows: dial-a-ride and the PDPTW."""
