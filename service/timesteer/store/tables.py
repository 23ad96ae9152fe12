"""The tables. A change here needs a migration. Integer columns named `*_ns` are instants."""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
    }
)


def _id() -> Column[int]:
    # SQLite numbers rows by itself only for the type INTEGER, which has 64 bits there.
    return Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _series_id(*, primary_key: bool) -> Column[int]:
    return Column(
        "series_id", BigInteger, ForeignKey("series.id"), nullable=False, primary_key=primary_key
    )


# Measurements. Triggers refuse to change or delete readings, tracks, reference values, runs,
# exclusions, events, and the records of imports.

series = Table(
    "series",
    metadata,
    _id(),
    _required("source", Text),  # a clock or a sensor
    _required("quantity", Text),  # with its unit
    UniqueConstraint("source", "quantity"),
)
readings = Table(
    "readings",
    metadata,
    _id(),
    _series_id(primary_key=False),
    _required("time_ns", BigInteger),
    _required("value", Double),
    Column("raw", Double),  # before sign and cable delay, where those apply
    Column("import_number", Integer),
    Index("ix_readings_series_time", "series_id", "time_ns"),
)
tracks = Table(
    "tracks",
    metadata,
    _id(),
    _required("receiver", Text),
    _required("start_ns", BigInteger),
    _required("satellite", Text),
    _required("signal", Text),
    _required("length_s", Integer),
    Column("elevation_deg", Double),
    Column("refsys_ns", Double),
    Column("dsg_ns", Double),
    _required("line", Text),
    Column("import_number", Integer),
    Index("ix_tracks_receiver_start", "receiver", "start_ns"),
)
reference_values = Table(  # A revision is a later row for the same instant.
    "reference_values",
    metadata,
    _id(),
    _required("reference", Text),
    _required("time_ns", BigInteger),
    _required("offset_ns", Double),
    _required("origin", Text),
    _required("received_ns", BigInteger),
    Column("sigma_ns", Double),
    Column("import_number", Integer),
    Index("ix_reference_values_time", "reference", "time_ns"),
)
standard_runs = Table(  # A revision is a later row with the same start.
    "standard_runs",
    metadata,
    _id(),
    _required("reference", Text),
    _required("start_ns", BigInteger),
    _required("end_ns", BigInteger),
    _required("fractional_frequency", Double),
    _required("sigma", Double),
    _required("origin", Text),
    _required("received_ns", BigInteger),
    Column("import_number", Integer),
    Index("ix_standard_runs_start", "reference", "start_ns"),
)
exclusions = Table(
    "exclusions",
    metadata,
    _id(),
    _required("source", Text),
    _required("start_ns", BigInteger),
    _required("end_ns", BigInteger),
    Column("undoes_id", BigInteger, ForeignKey("exclusions.id")),
)

archives = Table(  # files of readings, which the trigger then lets go
    "archives",
    metadata,
    _id(),
    _required("until_ns", BigInteger),
    _required("file", Text),
    Index("ix_archives_until", "until_ns"),
)

unfinished_imports = Table(  # at most one. Its rows do not count, and the triggers let them go.
    "unfinished_imports",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    _required("name", Text),
    _required("last_ids", JSON),  # by table, when it began
)

imports = Table(  # those that are finished, and have stored something
    "imports",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    _required("time_ns", BigInteger),
    _required("actor", Text),
    _required("name", Text),
    _required("ids", JSON),
    _required("parts", JSON),
    Index("ix_imports_time", "time_ns"),
)
undone_imports = Table(  # Their rows stay, and do not count.
    "undone_imports",
    metadata,
    _id(),
    Column("number", Integer, ForeignKey("imports.number"), nullable=False, unique=True),
    _required("time_ns", BigInteger),
    _required("actor", Text),
    Column("reason", Text),
)
retracted_values = Table(  # reference values that rest on undone tracks, and do not count
    "retracted_values",
    metadata,
    Column(
        "value_id",
        BigInteger().with_variant(Integer, "sqlite"),
        primary_key=True,
        autoincrement=False,
    ),
)

past_corrections = Table(
    "past_corrections",
    metadata,
    Column("time_ns", BigInteger, primary_key=True, autoincrement=False),
    _required("rate_ns_per_day", Double),
    _required("step_ns", Double),
)
clock_steps = Table(
    "clock_steps",
    metadata,
    Column("clock", Text, primary_key=True),
    Column("time_ns", BigInteger, primary_key=True),
    _required("step_ns", Double),
    _required("rate_step_ns_per_day", Double),
)

# Derived from the measurements, and recomputed when those change.

daily_values = Table(
    "daily_values",
    metadata,
    _series_id(primary_key=True),
    Column("mjd", Integer, primary_key=True),
    _required("value", Double),
    _required("count", Integer),
    Column("scatter", Double),
)
ten_day_averages = Table(
    "ten_day_averages",
    metadata,
    _series_id(primary_key=True),
    Column("start_mjd", Integer, primary_key=True),
    _required("value", Double),
    _required("count", Integer),
    Column("scatter", Double),
    _required("coverage", Double),
)
outlines = Table(  # of a day's readings or tracks; see `store.outlines`
    "outlines",
    metadata,
    Column("source", Text, primary_key=True),
    Column("quantity", Text, primary_key=True),
    Column("mjd", Integer, primary_key=True),
    _required("points", LargeBinary),
)
view_epochs = Table(  # see `store.view_epochs`
    "view_epochs",
    metadata,
    Column("reference", Text, primary_key=True),
    Column("mjd", Integer, primary_key=True),
    _required("points", LargeBinary),
)
seasonal_fits = Table(
    "seasonal_fits",
    metadata,
    Column("clock", Text, primary_key=True),
    _required("reference", Text),
    _required("fit", JSON),
    Column("room", JSON(none_as_null=True)),
)
clock_stabilities = Table(
    "clock_stabilities",
    metadata,
    Column("clock", Text, primary_key=True),
    _required("stability", JSON),
)
ensemble_days = Table(
    "ensemble_days",
    metadata,
    Column("mjd", Integer, primary_key=True, autoincrement=False),
    Column("offset_ns", Double),  # UTC(lab) - ensemble
    _required("clocks_used", Integer),
    _required("members", JSON),
    _required("setup", JSON),
    Column("state", JSON(none_as_null=True)),  # the filter's, on some days
)
forecasts = Table(  # the last of each day
    "forecasts",
    metadata,
    Column("mjd", Integer, primary_key=True, autoincrement=False),
    _required("issued_ns", BigInteger),
    _required("rate_ns_per_day", Double),
    _required("outlook", JSON),
    _required("model", JSON),
)

# Steering. Rows change state, and each change is also an event.

proposals = Table(
    "proposals",
    metadata,
    _id(),
    _required("state", Text),
    Column("note", Text),
    _required("created_ns", BigInteger),
    _required("expires_ns", BigInteger),
    Column("automatic_ns", BigInteger),  # when the veto window ends
    Column("applied_ns", BigInteger),
    Column("pull_ends_ns", BigInteger),
    _required("previous_rate_ns_per_day", Double),
    _required("course", JSON),
    _required("software_version", Text),
    _required("explanation", JSON),
    _required("decision", JSON),
    _required("inputs", LargeBinary),  # situation and settings: JSON, packed by zlib
    Column("approvers", Integer, nullable=False, server_default="1"),
    Index("ix_proposals_state", "state"),
    Index("ix_proposals_applied", "applied_ns"),
)
commands = Table(  # every rate that the actuator was told to take, or was found at
    "commands",
    metadata,
    _id(),
    _required("purpose", Text),
    Column("proposal_id", BigInteger, ForeignKey("proposals.id")),
    _required("time_ns", BigInteger),
    _required("setting", Double),  # in the device's own unit and sign
    _required("previous_rate_ns_per_day", Double),
    _required("outcome", Text),
    Column("read_back", Double),
    Column("rate_ns_per_day", Double),  # really set; null where the command changed nothing
    Column("verdict", Text),
    Column("measured_rate_ns_per_day", Double),
    Index("ix_commands_time", "time_ns"),
    Index("ix_commands_outcome", "outcome"),
    Index("ix_commands_proposal", "proposal_id"),
)
time_steps = Table(
    "time_steps",
    metadata,
    _id(),
    _required("state", Text),
    _required("ordered_ns", BigInteger),
    _required("step_ns", Double),
    Column("sent_ns", BigInteger),
    Column("setting_ns", Double),  # the device's absolute time offset
    Column("phase_before_ns", Double),  # UTC(lab) - master when it was sent
)
commissionings = Table(
    "commissionings",
    metadata,
    _id(),
    _required("time_ns", BigInteger),
    _required("setup", JSON),
    _required("passed", Boolean),
    Column("failure", Text),  # the verdict, where it is a failure and not just undecided
)
actuation = Table(  # one row: the state of the machine that decides what the actuator is sent
    "actuation",
    metadata,
    Column("name", Text, primary_key=True),
    _required("state", Text),  # JSON
)
holds = Table(
    "holds",
    metadata,
    _id(),
    _required("placed_ns", BigInteger),
    _required("actor", Text),
    _required("reason", Text),
    Column("cleared_ns", BigInteger),
)
events = Table(
    "events",
    metadata,
    _id(),
    _required("time_ns", BigInteger),
    _required("actor", Text),
    _required("kind", Text),
    Column("proposal_id", BigInteger, ForeignKey("proposals.id")),
    _required("detail", Text),
    Index("ix_events_proposal", "proposal_id"),
)

# Who may use the console.

accounts = Table(
    "accounts",
    metadata,
    Column("name", Text, primary_key=True),
    _required("role", Text),
    _required("password_hash", Text),
)
credentials = Table(  # sessions, which expire, and tokens, which have a label
    "credentials",
    metadata,
    _id(),
    Column("account", Text, ForeignKey("accounts.name"), nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("label", Text),
    _required("created_ns", BigInteger),
    Column("expires_ns", BigInteger),
)

# The daemon's own book-keeping.

marks = Table(  # how far each job has come
    "marks",
    metadata,
    Column("name", Text, primary_key=True),
    _required("value", JSON),
)
imported_files = Table(
    "imported_files",
    metadata,
    Column("source", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    _required("stamp", Text),  # changes when the file, or the way it is read, does
)
activities = Table(
    "activities",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    _required("failing", Boolean),
    Column("last_success_ns", BigInteger),
    Column("last_error_ns", BigInteger),
    Column("last_error", Text),
    _required("error_count", BigInteger),
)
