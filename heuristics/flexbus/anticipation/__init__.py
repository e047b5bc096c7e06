"""Planning with an eye on the calls that are still to come: by prices, samples or a value."""
