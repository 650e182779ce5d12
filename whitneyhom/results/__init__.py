"""One labelled table with a schema for each kind of result, and its files. No solver is imported here."""
