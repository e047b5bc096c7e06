"""Reports of plans and runs: HTML pages, driver manifests, GeoJSON, animations and text."""
