"""Accounts for the console's tests."""

from tests.console.test_app import client_of
from timesteer.operations import accounts

PASSWORD = "correct horse battery"
ROLES = {"first": "operator", "second": "operator", "guest": "viewer"}


def with_accounts(bench):
    for name, role in ROLES.items():
        bench.act(accounts.add, name, role, PASSWORD)
    return bench


def script(bench, name):
    client = client_of(bench)
    client.headers["Authorization"] = f"Bearer {bench.act(accounts.add_token, name, 'a test')}"
    return client
