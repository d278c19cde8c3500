"""What people see of the demographic methods: the commands' sheets, and a run's section of the report."""
