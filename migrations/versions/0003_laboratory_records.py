"""Uncertainties of reference values, past corrections, clock steps and commissionings."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("reference_values", sa.Column("sigma_ns", sa.Double(), nullable=True))
    op.create_table(
        "past_corrections",
        sa.Column("time_ns", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("rate_ns_per_day", sa.Double(), nullable=False),
        sa.Column("step_ns", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("time_ns", name=op.f("pk_past_corrections")),
    )
    op.create_table(
        "clock_steps",
        sa.Column("clock", sa.Text(), nullable=False),
        sa.Column("time_ns", sa.BigInteger(), nullable=False),
        sa.Column("step_ns", sa.Double(), nullable=False),
        sa.Column("rate_step_ns_per_day", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("clock", "time_ns", name=op.f("pk_clock_steps")),
    )
    op.create_table(
        "commissionings",
        sa.Column("id", _ID, nullable=False),
        sa.Column("time_ns", sa.BigInteger(), nullable=False),
        sa.Column("setup", sa.JSON(), nullable=False),
        sa.Column("passed", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_commissionings")),
    )
