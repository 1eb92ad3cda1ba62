"""The append-only record of what each run published."""

import hashlib

from trend_pipeline.engine.source import digest
from trend_pipeline.engine.stage import Build, stage
from trend_pipeline.warehouse import ledger, tables
from trend_pipeline.warehouse.state import read_states

PUBLISHED_SETTINGS = ("prices", "model", "portfolio", "book")


@stage(
    group="orders",
    partitioned=False,
    upstream=["book_positions"],
    writes=[tables.PUBLICATIONS, tables.PUBLISHED_WEIGHTS, tables.RESTATED_WEIGHTS],
    lineage={
        "weight": ["book_positions.ideal_weight"],
        "book_weight": ["book_positions.weight"],
        "restated": ["book_positions.ideal_weight"],
    },
)
def portfolio_ledger(build: Build) -> None:
    """One entry for each run that published a portfolio, with its settings and a digest of its inputs. Append-only."""
    project = build.project
    settings = build.settings.model_dump(mode="json", include=set(PUBLISHED_SETTINGS))
    rows = project.instruments.astype("str").fillna("")
    settings["instruments"] = {name: dict(row) for name, row in zip(rows.index, rows.to_dict("records"), strict=True)}
    settings["corrections"] = {
        f"{row.instrument} on {row.date:%Y-%m-%d}": " ".join(
            [row.action, *(f"{price:.10g}" for price in (row.price, row.contract_price) if price == price)]
        )
        for row in project.corrections.itertuples()
    }
    prices = read_states(build.warehouse)["raw_prices"].digest
    inputs = prices + digest(project.instruments, project.corrections, project.exchange_rates)
    input_digest = hashlib.sha256(inputs.encode()).hexdigest()
    number = ledger.publish(build.warehouse, build.run_id, settings, input_digest)
    build.metadata |= {"publication": number, "input_digest": input_digest}
