"""What touches Dagster: definitions, partitions, the schedule and the instance."""
