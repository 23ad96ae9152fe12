"""Noticing that the configuration file no longer says what the daemon runs with."""

from timesteer.config.file import load_config
from timesteer.config.model import Config
from timesteer.errors import InputError


class ConfigWatch:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._content: bytes | None = None
        self.keys: list[str] = []  # that were edited
        self.problem: str | None = None

    def look(self) -> None:
        if (path := self._config.path) is None:
            return
        content = None
        try:
            if (content := path.read_bytes()) == self._content:
                return
            self.keys = list(changed_keys(self._config.flattened, load_config(path).flattened))
        except (OSError, InputError) as error:
            self.keys, self.problem = [], f"the daemon could not start again with it: {error}"
        else:
            edited = f"{', '.join(self.keys)} changed since the daemon started. Restart it."
            self.problem = edited if self.keys else None
        self._content = content


def changed_keys(old: dict[str, object], new: dict[str, object]) -> dict[str, object]:
    """With their new values."""
    return {key: new.get(key) for key in sorted(new | old) if new.get(key) != old.get(key)}


def plans_rest_on(key: str) -> bool:
    return not key.startswith(("notices.", "automatic."))
