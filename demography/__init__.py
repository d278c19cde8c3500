"""The cross-checks, whole: their methods, the tables that they read, and their pages."""
