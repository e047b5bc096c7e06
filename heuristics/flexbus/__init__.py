"""Insertion and variable neighbourhood descent for the flexible bus."""
