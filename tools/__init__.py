"""What builds or measures the book. No chapter imports it."""

import sys

# jsonschema, which nbformat imports, would spend two seconds on grammars for a check of addresses
# that no tool makes. It does without this package when the import fails.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
