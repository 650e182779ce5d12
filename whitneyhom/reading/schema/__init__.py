"""The pydantic models that check a cell file, and yield its JSON Schema and its reference page."""
