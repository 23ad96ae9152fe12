"""Readings may be deleted once they are archived."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_NOT_ARCHIVED = "NOT EXISTS (SELECT 1 FROM archives WHERE until_ns > OLD.time_ns)"
_REFUSAL = "'readings is only appended to'"


def upgrade() -> None:
    op.create_table(
        "archives",
        sa.Column("id", _ID, nullable=False),
        sa.Column("until_ns", sa.BigInteger(), nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_archives")),
    )
    op.create_index("ix_archives_until", "archives", ["until_ns"])
    trigger = "CREATE TRIGGER readings_no_delete BEFORE DELETE ON readings"
    if op.get_bind().dialect.name == "sqlite":
        op.execute("DROP TRIGGER readings_no_delete")
        op.execute(f"{trigger} WHEN {_NOT_ARCHIVED} BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END")
        return
    op.execute("DROP TRIGGER readings_no_delete ON readings")
    op.execute(
        "CREATE FUNCTION refuse_unarchived() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        f"IF {_NOT_ARCHIVED} THEN RAISE integrity_constraint_violation USING MESSAGE = {_REFUSAL}; "
        "END IF; RETURN OLD; END $$"
    )
    op.execute(f"{trigger} FOR EACH ROW EXECUTE FUNCTION refuse_unarchived()")
