"""The demographer's methods: completeness from ages, life tables, census coverage, cohorts and rates."""
