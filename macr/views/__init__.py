"""Text, tables, figures and widgets."""
