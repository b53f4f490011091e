"""Warnings about an input, which go to the log and stay with the series that they concern."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str]] = ContextVar("warnings")


def remarking_logger(name: str) -> logging.Logger:
    """Return the logger of that name, whose warnings `collected_warnings` sees too."""
    logger = logging.getLogger(name)
    logger.addFilter(_collect)
    return logger


def _collect(record: logging.LogRecord) -> bool:
    if record.levelno >= logging.WARNING:
        _collected.get([]).append(record.getMessage())
    return True


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield the list of the warnings that are logged within the block."""
    token = _collected.set([])
    try:
        yield _collected.get()
    finally:
        _collected.reset(token)
