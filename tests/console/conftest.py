import pytest
from argon2 import PasswordHasher

from timesteer.operations import accounts


@pytest.fixture
def quick_hashes(monkeypatch):
    monkeypatch.setattr(accounts, "_HASHER", PasswordHasher(1, 64, 1))
