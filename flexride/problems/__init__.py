"""The problems that flexride knows, each described by one `ProblemSpec`."""
