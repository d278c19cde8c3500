"""One module for each kind of field: how it is read, compared, blocked on and screened."""
