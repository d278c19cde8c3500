"""Drawing partitions of records into people, and publishing one."""
