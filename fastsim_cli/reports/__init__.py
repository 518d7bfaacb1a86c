"""Everything that is printed: tables, data formats, marked text and pages."""
