"""How often the gate asks for a new review, on 33 real futures. A finding rests on no later price, so one build
gives those of every night.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import Result
from benchmarks.markets import third_party
from trend_pipeline.assets import STAGES
from trend_pipeline.engine.building import build_with_upstream, note_changes
from trend_pipeline.engine.session import open_session
from trend_pipeline.project.scaffold import write_project
from trend_pipeline.sources.settings import PriceSettings
from trend_pipeline.trading.doubts import from_findings
from trend_pipeline.trading.settings import LATE_DAYS
from trend_pipeline.warehouse.table import ALWAYS

_FINDINGS = """
SELECT * FROM data_issues LEFT JOIN (
    SELECT date, instrument, log_return, lead(log_return) OVER own AS next_return, lead(date) OVER own AS next_date
    FROM validated_returns WHERE log_return IS NOT NULL WINDOW own AS (PARTITION BY instrument ORDER BY date)
) USING (date, instrument)
"""
_MOVES = """
SELECT date, lead(date, 1, (SELECT max(date) FROM calendar)) OVER (PARTITION BY instrument ORDER BY date) AS next
FROM validated_returns WHERE log_return != 0
"""


def measure():
    with TemporaryDirectory() as scratch:
        write_project(Path(scratch), PriceSettings(source="pysystemtrade", path=str(third_party("pysystemtrade_wide"))))
        with open_session(Path(scratch), lambda line: None) as session:
            note_changes(session, STAGES)
            list(build_with_upstream(session, STAGES, STAGES["contract_values"], ALWAYS, "benchmark", True))
            findings, moves = session.warehouse.query(_FINDINGS), session.warehouse.query(_MOVES)
            nights, currencies = (
                session.warehouse.count(STAGES["validated_returns"].writes[1]),
                session.project.instruments["currency"],
            )
    asked, next_date = [], findings.groupby(["date", "instrument"])["next_date"].first()
    for doubt in from_findings(findings, currencies):
        asked.append((doubt.date, doubt.kind.replace("taken_back", "large_move")))
        if doubt.kind == "taken_back":
            asked.append((next_date[doubt.date, doubt.instrument], doubt.kind))
    late = np.busday_offset(moves["date"].to_numpy("M8[D]"), LATE_DAYS + 1)
    asked += [(pd.Timestamp(day), "late") for day in late[late < moves["next"].to_numpy("M8[D]")]]
    rows = pd.DataFrame(asked, columns=["date", "kind"]).drop_duplicates()
    causes = ", ".join(f"{kind} {count}" for kind, count in rows["kind"].value_counts().items())
    detail = f"{rows['date'].nunique()} of {nights:,}: {causes}"
    return [Result("Nights that ask for a new review", 100 * rows["date"].nunique() / nights, "%", 3, detail=detail)]
