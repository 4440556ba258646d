"""Text ⇄ Spec: the data types, the lark grammar, the parser and the printer."""
