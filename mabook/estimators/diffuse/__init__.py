"""The linear MMSE estimate, for channels whose paths cannot be counted (chapter 15)."""
