"""Importing from a large GTFS feed: its time against one a fifth of the size, and its memory."""

import resource
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

STOPS_A_TRIP = 50
STOP_TIMES = 5_000_000  # The rows of the large feed's `stop_times.txt`.
ROUTES = 400
STOP_SPACING_DEGREES = 0.004


def run(long: bool) -> list[tuple[str, str]]:
    with TemporaryDirectory() as scratch:
        small_s = _seconds(Path(scratch), STOP_TIMES // 5)
        large_s = _seconds(Path(scratch), STOP_TIMES)
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    measured = f"{large_s:.1f} s and {peak_mb:.0f} MB; {large_s / small_s:.1f} times a fifth of it"
    return [(f"A feed of {STOP_TIMES:,} stop times, whole command", measured)]


def _seconds(folder: Path, stop_times: int) -> float:
    _write_feed(folder / "feed.zip", stop_times // STOPS_A_TRIP)
    _write_map(folder / "map.osm")
    flags = ["--osm", "map.osm", "--route", "0", "--from", "0", "--to", "9"]
    began = time.perf_counter()
    command = [sys.executable, "-m", "busband", "import", "feed.zip", *flags]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


def _write_feed(path: Path, trips: int) -> None:
    """Every route runs along one street, and takes a minute from each stop to the next."""
    trip_rows = [f"t{trip},{trip % ROUTES},s" for trip in range(trips)]
    stop_rows = [f"{stop},{STOP_SPACING_DEGREES * stop},50" for stop in range(STOPS_A_TRIP)]
    tables = {
        "routes": ["route_id", *map(str, range(ROUTES))],
        "trips": ["trip_id,route_id,service_id", *trip_rows],
        "stops": ["stop_id,stop_lon,stop_lat", *stop_rows],
        "calendar_dates": ["service_id,date,exception_type", "s,20240305,1"],
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, lines in tables.items():
            archive.writestr(f"{name}.txt", "\n".join(lines))
        with archive.open("stop_times.txt", "w") as stream:
            stream.write(b"trip_id,arrival_time,departure_time,stop_id,stop_sequence\n")
            for trip in range(trips):
                first_minute = 300 + 1000 * trip // trips
                rows = []
                for stop in range(STOPS_A_TRIP):
                    hour, minute = divmod(first_minute + stop, 60)
                    clock = f"{hour}:{minute:02}:00"
                    rows.append(f"t{trip},{clock},{clock},{stop},{stop}\n")
                stream.write("".join(rows).encode())


def _write_map(path: Path) -> None:
    """One road with a signal shortly before each of the first twelve stops."""
    signal_tag = '<tag k="highway" v="traffic_signals"/>'
    nodes = references = ""
    for node in range(1, 13):
        longitude = STOP_SPACING_DEGREES * node - 0.005
        nodes += f'<node id="{node}" lon="{longitude}" lat="50">{signal_tag}</node>'
        references += f'<nd ref="{node}"/>'
    way = f'<way id="1">{references}<tag k="highway" v="primary"/></way>'
    path.write_text(f'<osm version="0.6">{nodes}{way}</osm>', encoding="utf-8")
