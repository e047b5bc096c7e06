"""Plans and runs as pages, manifests, map layers and animations."""
