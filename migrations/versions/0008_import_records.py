"""Each import leaves a record, and can be undone by another."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_APPEND_ONLY = ("imports", "undone_imports", "retracted_values")


def upgrade() -> None:
    op.create_table(
        "imports",
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("time_ns", sa.BigInteger(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("ids", sa.JSON(), nullable=False),
        sa.Column("parts", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_imports")),
    )
    op.create_index("ix_imports_time", "imports", ["time_ns"])
    op.create_table(
        "undone_imports",
        sa.Column("id", _ID, nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("time_ns", sa.BigInteger(), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text()),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_undone_imports")),
        sa.UniqueConstraint("number", name=op.f("uq_undone_imports_number")),
        sa.ForeignKeyConstraint(
            ["number"], ["imports.number"], name=op.f("fk_undone_imports_number")
        ),
    )
    op.create_table(
        "retracted_values",
        sa.Column("value_id", _ID, autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("value_id", name=op.f("pk_retracted_values")),
    )
    sqlite = op.get_bind().dialect.name == "sqlite"
    for table in _APPEND_ONLY:
        abort = f"BEGIN SELECT RAISE(ABORT, '{table} is only appended to'); END"
        body = abort if sqlite else "EXECUTE FUNCTION refuse_change()"
        for action in ("update", "delete"):
            op.execute(f"CREATE TRIGGER {table}_no_{action} BEFORE {action} ON {table} {body}")
