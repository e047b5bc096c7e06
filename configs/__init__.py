"""TOML presets for `flexride train`."""
