"""Records as fields that can be compared. Each kind of field is one module in `kinds/`."""
