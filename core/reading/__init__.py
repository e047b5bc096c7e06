"""Reading input files of any supported format into tables of typed columns."""
