"""A faster SQLite event log, and two shortcuts into an instance. No other file imports Dagster's private modules.

Dagster logs two events for each partition of each asset, and its own storage opens a new engine for every write.
"""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import sqlalchemy as db
from dagster import (
    AssetExecutionContext,
    AssetKey,
    AssetMaterialization,
    DagsterEvent,
    DagsterEventType,
    DagsterInstance,
    EventLogEntry,
)
from dagster._core.events import ASSET_CHECK_EVENTS, ASSET_EVENTS, StepMaterializationData
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable, SqlEventLogStorageTable
from dagster._record import replace

_LOCATION = "trend_pipeline.definitions"
_BLANK, _BLANKS = "blank-partition", [float(f"1.5e+{300 - at}") for at in range(20)]
_BUSY_SECONDS = 60
_INSERT = SqlEventLogStorageTable.insert().returning(SqlEventLogStorageTable.c.id, sort_by_parameter_order=True)


class FastEventLog(ConsolidatedSqliteEventLogStorage):
    @cached_property
    def _engine(self) -> db.Engine:
        arguments = {"timeout": _BUSY_SECONDS, "check_same_thread": False}
        engine = db.create_engine(self._conn_string, connect_args=arguments, max_overflow=-1)
        # With a write-ahead log, this can lose the last events to a power cut, but cannot corrupt the file.
        db.event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous=NORMAL"))
        return engine

    @cached_property
    def _tables(self) -> set[str]:
        return set(db.inspect(self._engine).get_table_names())

    @cached_property
    def _watcher(self) -> SqlPollingEventWatcher:
        return SqlPollingEventWatcher(self)

    @contextmanager
    def _connect(self) -> Iterator[db.Connection]:
        with self._engine.begin() as connection:
            yield connection

    def has_table(self, table_name: str) -> bool:
        return table_name in self._tables or super().has_table(table_name)

    def store_event(self, event: EventLogEntry) -> None:
        self.store_event_batch([event])

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        """Write the events in one transaction, with one prepared statement, and index only each asset's last."""
        with self._connect() as connection:
            ids = list(connection.execute(_INSERT, [self._event_to_row(event) for event in events]).scalars())
            stored = list(zip(events, ids, strict=True))
            of_assets = [
                (e, i) for e, i in stored if e.dagster_event_type in ASSET_EVENTS and e.get_dagster_event().asset_key
            ]
            if of_assets:
                self._store_asset_event_tags(connection, [e for e, _ in of_assets], [i for _, i in of_assets])
            last = {(e.get_dagster_event().asset_key, e.dagster_event_type): (e, i) for e, i in of_assets}
            for event, event_id in last.values():
                self._store_asset_event(connection, event, event_id)
        for event, event_id in stored:
            if event.dagster_event_type in ASSET_CHECK_EVENTS:
                self.store_asset_check_event(event, event_id)

    def store_alike(self, entry: Callable[..., EventLogEntry], partitions: list[tuple[str, dict[str, float]]]) -> None:
        """Write events that differ only in their partition and figures, by serialising one and filling in the rest.

        They are not indexed, so a later event of the asset must follow.
        """
        rows, patterns = [], {}
        for partition, figures in partitions:
            if (names := tuple(figures)) not in patterns:
                patterns[names] = self._event_to_row(
                    entry(_BLANK, {name: _BLANKS[at] for at, name in enumerate(names)})
                )
            text = patterns[names]["event"].replace(_BLANK, partition)
            for blank, value in zip(_BLANKS, figures.values(), strict=False):
                text = text.replace(repr(blank), repr(float(value)))
            rows.append(patterns[names] | {"event": text, "partition": partition})
        if rows:
            with self._connect() as connection:
                connection.execute(SqlEventLogStorageTable.insert(), rows)

    def store_asset_check_event(self, event: EventLogEntry, event_id: int | None) -> None:
        """Plan a check once. Dagster plans it for each partition, and leaves those rows unanswered for ever."""
        if event.dagster_event_type == DagsterEventType.ASSET_CHECK_EVALUATION_PLANNED:
            planned = event.get_dagster_event()
            once = replace(planned.asset_check_planned_data, partitions_subset=None)
            event = event._replace(dagster_event=planned._replace(event_specific_data=once))
        super().store_asset_check_event(event, event_id)

    def delete_events(self, run_id: str) -> None:
        """Also drop the run's check results, which Dagster would keep for ever."""
        super().delete_events(run_id)
        with self._connect() as connection:
            connection.execute(AssetCheckExecutionsTable.delete().where(AssetCheckExecutionsTable.c.run_id == run_id))

    # The parent watches the database file, which no longer changes with each event once connections stay open.
    def watch(self, run_id: str, cursor: str | None, callback: Callable[..., Any]) -> None:
        self._watcher.watch_run(run_id, cursor, callback)

    def end_watch(self, run_id: str, handler: Callable[..., Any]) -> None:
        self._watcher.unwatch_run(run_id, handler)

    def dispose(self) -> None:
        if "_watcher" in vars(self):
            self._watcher.close()
        self._engine.dispose()


def is_ours(instance: DagsterInstance) -> bool:
    """Whether it is a project's own instance, and not a user's, whose runs are not ours to tidy."""
    return isinstance(instance.event_log_storage, FastEventLog)


def log_materializations(
    context: AssetExecutionContext, key: AssetKey, figures: Mapping[Any, dict[str, float]]
) -> None:
    """Record partitions that a run built besides its own. Logging each alone would cost more than building it."""
    run, storage = context.run, context.instance.event_log_storage
    step = context.op_execution_context.get_step_execution_context().step.key

    def entry(partition: str | None, metadata: dict[str, float]) -> EventLogEntry:
        data = StepMaterializationData(AssetMaterialization(key, None, metadata, partition))
        event = DagsterEvent(
            DagsterEventType.ASSET_MATERIALIZATION.value, run.job_name, event_specific_data=data, step_key=step
        )
        return EventLogEntry(None, logging.DEBUG, "", run.run_id, time.time(), step, run.job_name, event)

    partitions = list(figures.items())
    if isinstance(storage, FastEventLog):
        storage.store_alike(entry, partitions[:-1])
        partitions = partitions[-1:]
    if partitions:
        storage.store_event_batch([entry(*each) for each in partitions])


@contextmanager
def launched_from_our_location(instance: DagsterInstance, job: str) -> Iterator[None]:
    """Dagster's UI lists a run on its overview, and under its job, only if the run names its code location."""
    origin = RemoteJobOrigin(RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(_LOCATION), "__repository__"), job)
    vars(instance)["create_run_for_job"] = partial(instance.create_run_for_job, remote_job_origin=origin)
    try:
        yield
    finally:
        del vars(instance)["create_run_for_job"]
