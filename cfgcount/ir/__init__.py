"""The intermediate forms, Program and System, and algorithms on graphs."""
