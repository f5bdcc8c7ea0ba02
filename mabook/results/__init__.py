"""What a fit knows: its posterior, table, summary and figure (chapter 13)."""
