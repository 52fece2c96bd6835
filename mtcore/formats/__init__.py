"""Files to the library's types and back. Formats are detected by content."""
