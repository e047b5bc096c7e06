"""The measurements of `flexride bench`."""
