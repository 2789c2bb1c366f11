"""Files give the ward's clock, and the database holds UTC."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo


def to_utc(local: datetime, time_zone: str) -> datetime:
    return local.replace(tzinfo=ZoneInfo(time_zone)).astimezone(UTC)


def to_local(moment: datetime, time_zone: str) -> datetime:
    return moment.astimezone(ZoneInfo(time_zone)).replace(tzinfo=None)


def doubt_about(local: datetime, time_zone: str) -> str | None:
    """On the night that the clocks change, a time can happen twice or never."""
    if to_local(to_utc(local, time_zone), time_zone) != local:
        return f"The clocks of {time_zone} skipped its start time, which is read as winter time."
    if to_utc(local, time_zone) != to_utc(local.replace(fold=1), time_zone):
        return f"Its start time came twice that night in {time_zone}, and is read as the first."
    return None
