"""The state of actuation, and why a commissioning failed."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    # It stays empty here. Its first state is worked out from the records when it is first read.
    op.create_table(
        "actuation",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_actuation")),
    )
    op.add_column("commissionings", sa.Column("failure", sa.Text()))
