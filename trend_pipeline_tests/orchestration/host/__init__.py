"""Someone else's Dagster project. A test copies it out of the checkout, and gives it two projects of ours."""
