"""Other tools' syntaxes → Spec."""
