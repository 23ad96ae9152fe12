"""The ensemble, each clock's stability, and the room's coefficients."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "ensemble_days",
        sa.Column("mjd", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("offset_ns", sa.Double(), nullable=True),
        sa.Column("clocks_used", sa.Integer(), nullable=False),
        sa.Column("members", sa.JSON(), nullable=False),
        sa.Column("setup", sa.JSON(), nullable=False),
        sa.Column("state", sa.JSON(none_as_null=True), nullable=True),
        sa.PrimaryKeyConstraint("mjd", name=op.f("pk_ensemble_days")),
    )
    op.create_table(
        "clock_stabilities",
        sa.Column("clock", sa.Text(), nullable=False),
        sa.Column("stability", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("clock", name=op.f("pk_clock_stabilities")),
    )
    op.add_column("seasonal_fits", sa.Column("room", sa.JSON(none_as_null=True), nullable=True))
