"""The runs of frequency standards, and the epochs of common views."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_COUNTS = "NOT EXISTS (SELECT 1 FROM unfinished_imports WHERE number = OLD.import_number)"
_REFUSAL = "'standard_runs is only appended to'"


def upgrade() -> None:
    op.create_table(
        "standard_runs",
        sa.Column("id", _ID, nullable=False),
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("start_ns", sa.BigInteger(), nullable=False),
        sa.Column("end_ns", sa.BigInteger(), nullable=False),
        sa.Column("fractional_frequency", sa.Double(), nullable=False),
        sa.Column("sigma", sa.Double(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("received_ns", sa.BigInteger(), nullable=False),
        sa.Column("import_number", sa.Integer()),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_standard_runs")),
    )
    op.create_index("ix_standard_runs_start", "standard_runs", ["reference", "start_ns"])
    op.create_table(
        "view_epochs",
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("mjd", sa.Integer(), nullable=False),
        sa.Column("points", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("reference", "mjd", name=op.f("pk_view_epochs")),
    )
    update, delete = (
        f"CREATE TRIGGER standard_runs_no_{action} BEFORE {action} ON standard_runs"
        for action in ("update", "delete")
    )
    if op.get_bind().dialect.name == "sqlite":
        abort = f"BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END"
        op.execute(f"{update} {abort}")
        op.execute(f"{delete} WHEN {_COUNTS} {abort}")
        return
    op.execute(f"{update} EXECUTE FUNCTION refuse_change()")
    op.execute(
        "CREATE FUNCTION standard_runs_no_delete() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        f"IF {_COUNTS} THEN RAISE integrity_constraint_violation USING MESSAGE = {_REFUSAL}; "
        "END IF; RETURN OLD; END $$"
    )
    op.execute(f"{delete} FOR EACH ROW EXECUTE FUNCTION standard_runs_no_delete()")
