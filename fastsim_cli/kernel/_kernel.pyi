from typing import Any

PATH: str
PATHS: tuple[str, ...]
SLACK: int

def __getattr__(name: str) -> Any: ...
