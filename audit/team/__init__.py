"""A team of auditors: their accounts, what each has opened, and how often they agree."""
