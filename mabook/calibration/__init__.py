"""The instrument's gains, and its bad readings (chapter 19)."""
