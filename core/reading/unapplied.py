"""Finding the columns that look like rules, among those that a problem does not apply."""

import polars as pl

from flexride.core.reading.columns import TableSchema, header_words

# These name a fact about a trip or give it in another form, whatever else their header says.
_FACTS = {"name", "address", "phone", "note", "notes", "comment", "comments", "actual", "fee"}
_NOTHING = ["", "0", "0.0", "n", "no", "false", "none", "nan"]
_RULE_COLUMNS = {
    *("earliest", "latest", "dropoff_earliest", "dropoff_latest", "dwell", "max_ride", "penalty"),
    *("max_coriders", "promised", "vehicle", "cancelled", "booked", "max_duration", "capacity"),
    *("cost", "km_cost", "passengers", "directed", "two_way"),
}


def looks_like_rule(schema: TableSchema, header: str, ours: str | None, cells: pl.Series) -> bool:
    """Return whether ignoring a column may drop a rule. `ours` is the column that it matches."""
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Object) or not cells.count():
        return False
    if ours == "rider":  # It binds trips together only if a rider has several.
        return cells.drop_nulls().is_duplicated().any()
    words = set(header_words(header))
    worded = not words.isdisjoint(schema.rule_words.split()) and words.isdisjoint(_FACTS)
    if not (worded or ours in _RULE_COLUMNS or (ours, schema.name) == ("kind", "fleet")):
        return False
    # For a limit, or a vehicle that is not available, zero and no say something too.
    if cells.dtype.is_temporal() or words & {"max", "available", "active"}:
        return True
    values = cells.drop_nulls().unique().cast(pl.String).str.strip_chars().str.to_lowercase()
    return not values.is_in(_NOTHING).all()
