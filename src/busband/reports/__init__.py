"""Results for people to read: text, tables, figures, pages and the timing sheet."""
