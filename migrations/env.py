"""Alembic's entry point. The daemon passes in its connection, inside a transaction."""

from alembic import context

from timesteer.store.tables import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    render_as_batch=True,
)
context.run_migrations()
