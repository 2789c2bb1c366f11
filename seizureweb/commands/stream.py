from argparse import Namespace
from contextlib import closing
from datetime import UTC, datetime

from analysis import io
from analysis.errors import InputError
from analysis.io.hints import Hints, UnclearError
from seizureweb.commands.arguments import flag_for, hints_in
from seizureweb.commands.terminal import print_json, progress_bar, say, warn
from seizureweb.config import environment, service_urls
from seizureweb.config.installation import open_installation
from seizureweb.live.client import sender
from seizureweb.live.client.transports import open_transport
from seizureweb.web.formatting import counted

_DEVICE = "Played file"


def run(arguments: Namespace) -> None:
    if not (arguments.speed >= 0 and 0 < arguments.chunk <= 3600):
        raise InputError("--speed must be 0 or more, and --chunk above 0 and at most 3600.")
    recording = _open(arguments)
    sent = sender.streamed_channels(recording)
    if others := [channel for channel in recording.channels if channel not in sent]:
        named = (f"{channel.label} ({channel.left_out or 'another rate'})" for channel in others)
        warn(f"Not sent: {', '.join(named)}.")
    if arguments.file_time and not recording.start:
        raise InputError("The file does not say when it starts. Use --start.")
    start = recording.start if arguments.file_time else None
    zone = environment.time_zone(environment.text("TIME_ZONE", "UTC"))
    start = start.replace(tzinfo=zone).astimezone(UTC) if start else datetime.now(UTC)
    open_transport(arguments.to, "").close()  # a mistyped address must leave no device behind
    ca_file = service_urls.mqtt_ca_file() if arguments.to.lower().startswith("mqtts:") else ""
    secret = environment.text("DEVICE_TOKEN", "") or _local_credential(arguments.patient)
    replayed = arguments.file_time or arguments.speed != 1
    transport = open_transport(arguments.to, secret, ca_file)
    with closing(transport), progress_bar("Sending") as bar:
        report = sender.play(
            sender.chunks_of(recording, start, arguments.chunk, replayed),
            transport,
            arguments.patient,
            arguments.speed,
            on_sent=lambda sent_s: bar(min(1, sent_s / recording.duration_s)),
            on_away=lambda why: warn(f"{why} Buffering, and trying again."),
        ).to_json()
    if arguments.json:
        print_json(report)
        return
    times = "{median:.0f} ms at the median, {p95:.0f} ms at the 95th percentile"
    say(f"Stored {counted(report['chunks'], 'chunk')}; {report['retries']} tries got no receipt.")
    say(f"Round trip: {times.format(**report['round_trip_ms'])}.")


def _open(arguments: Namespace) -> io.Recording:
    path, hints = arguments.file, Hints(**hints_in(arguments))
    try:
        return io.open_recording(path, environment.limits(), hints=hints)
    except UnclearError as error:
        raise InputError(f"{path.name}: {error} Use {flag_for(error.hint)}.") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _local_credential(code: str) -> str:
    """On the server's own machine, the command can give itself a credential."""
    open_installation()
    from seizureweb.audit.commands import recording_command
    from seizureweb.live import devices
    from seizureweb.recordings.models import Patient
    from seizureweb.recordings.patients import draft_patient

    with recording_command("stream", code):
        patient = Patient.objects.filter(code__iexact=code).first() or draft_patient(code)
        if not patient.pk:
            patient.save()
        earlier = patient.devices.filter(name=_DEVICE, created_by=None, revoked_at=None)
        for device in earlier.filter(streams__ended_at__isnull=False):
            devices.revoke(device)
        return devices.issue(patient, _DEVICE)[1]
