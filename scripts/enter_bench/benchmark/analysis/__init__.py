"""From stored records to rankings, tables, figures and the report."""
