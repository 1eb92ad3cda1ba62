from pathlib import Path

import dagster as dg

import trend_pipeline

HERE = Path(__file__).parent


@dg.asset
def raw_prices():
    (HERE / "origin.txt").write_text(trend_pipeline.__file__)


@dg.asset(deps=[dg.AssetKey(["fast", "book_positions"]), raw_prices])
def leverage(warehouse: trend_pipeline.WarehouseResource):
    total = warehouse.query("SELECT sum(abs(weight)) FROM book_positions").iloc[0, 0]
    (HERE / "leverage.txt").write_text(str(total))


defs = dg.Definitions.merge(
    trend_pipeline.build_definitions(HERE / "fast", key_prefix="fast"),
    trend_pipeline.build_definitions(HERE / "slow", key_prefix="slow"),
    dg.Definitions(
        assets=[raw_prices, leverage],
        jobs=[dg.define_asset_job("own", [raw_prices])],
        resources={"warehouse": trend_pipeline.WarehouseResource(project=str(HERE / "fast"))},
        executor=dg.multiprocess_executor,
    ),
)
