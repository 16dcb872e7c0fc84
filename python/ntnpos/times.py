"""UTC as text."""

from datetime import UTC, date, datetime, timedelta

from .errors import InputError, shown


def parse_utc(value: object, name: str) -> datetime:
    """An ISO 8601 time; one without a zone is taken as UTC."""
    try:
        text = value.isoformat() if isinstance(value, date) else str(value)
        time = datetime.fromisoformat(text.strip().upper().removesuffix("UTC").strip())
        time = time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        time = None
    if time is None or not 1957 <= time.year <= 2200:
        raise InputError(f"{name} must be a time such as 2024-05-09T12:00:00Z, not {shown(value)}")
    return time


def format_utc(time: datetime, later_s: float = 0, timespec: str = "auto") -> str:
    return (time + timedelta(seconds=later_s)).isoformat(timespec=timespec).replace("+00:00", "Z")
