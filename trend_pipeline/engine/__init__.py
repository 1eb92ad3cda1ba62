"""What is outdated, and building it in transactions, on this machine or on Dask. No Dagster."""
