"""Program → objects."""
