"""A faster SQLite event log, and two shortcuts into an instance. This is the only file that imports Dagster's private modules.

Dagster logs two events for each partition of each asset, and its own storage opens a new engine for every write.
"""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import sqlalchemy as db
from dagster import (
    AssetExecutionContext,
    AssetMaterialization,
    DagsterEvent,
    DagsterEventType,
    DagsterInstance,
    EventLogEntry,
)
from dagster._core.events import StepMaterializationData
from dagster._core.remote_origin import RegisteredCodeLocationOrigin, RemoteJobOrigin, RemoteRepositoryOrigin
from dagster._core.storage.event_log import ConsolidatedSqliteEventLogStorage
from dagster._core.storage.event_log.polling_event_watcher import SqlPollingEventWatcher
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable, SqlEventLogStorageTable
from dagster._record import replace

_LOCATION = "trend_pipeline.definitions"
_BUSY_SECONDS = 60
_IN_BULK = (DagsterEventType.ASSET_MATERIALIZATION, DagsterEventType.ASSET_MATERIALIZATION_PLANNED)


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

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        """Write the partitions' events in one transaction, and index only each asset's last."""
        bulk = [event for event in events if event.dagster_event_type in _IN_BULK]
        if bulk:
            table = SqlEventLogStorageTable
            insert = table.insert().returning(table.c.id, sort_by_parameter_order=True)
            with self._connect() as connection:
                ids = list(connection.execute(insert, [self._event_to_row(event) for event in bulk]).scalars())
                self._store_asset_event_tags(connection, bulk, ids)
                last = {
                    (e.get_dagster_event().asset_key, e.dagster_event_type): (e, i)
                    for e, i in zip(bulk, ids, strict=True)
                }
                for event, event_id in last.values():
                    self._store_asset_event(connection, event, event_id)
        for event in events:
            if event.dagster_event_type not in _IN_BULK:
                self.store_event(event)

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


def log_materializations(context: AssetExecutionContext, found: Sequence[AssetMaterialization]) -> None:
    """Record partitions that a run built besides its own. Logging them one by one would cost more than building them."""
    run, step, entries = context.run, context.op_execution_context.get_step_execution_context().step.key, []
    for materialization in found:
        kind, data = DagsterEventType.ASSET_MATERIALIZATION.value, StepMaterializationData(materialization)
        event = DagsterEvent(kind, run.job_name, event_specific_data=data, step_key=step)
        entries.append(EventLogEntry(None, logging.DEBUG, "", run.run_id, time.time(), step, run.job_name, event))
    if entries:
        context.instance.event_log_storage.store_event_batch(entries)


@contextmanager
def launched_from_our_location(instance: DagsterInstance, job: str) -> Iterator[None]:
    """Dagster's UI lists a run on its overview, and under its job, only if the run names its code location."""
    origin = RemoteJobOrigin(RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(_LOCATION), "__repository__"), job)
    vars(instance)["create_run_for_job"] = partial(instance.create_run_for_job, remote_job_origin=origin)
    try:
        yield
    finally:
        del vars(instance)["create_run_for_job"]
