"""The tags on our runs."""

UPDATE_TAG = "trend_pipeline/update"
"""Marks a run that brings the project up to date: it builds what is outdated, whatever its partition, and no more."""
BUILT_TAG = ".trend_pipeline/built"
"""On such a run: each asset's first and last partition that it recorded, as JSON."""
PROJECT_TAG = "trend_pipeline/project"
"""Marks a run that exists only while its process holds that project's lock."""
RANGE_TAGS = ("dagster/asset_partition_range_start", "dagster/asset_partition_range_end")
PARTITION_TAG = "dagster/partition"
