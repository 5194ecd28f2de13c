"""Importing from a large GTFS feed: its time against one a fifth of the size, and its memory."""

import resource
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

STOPS, STOP_TIMES = 50, 5_000_000  # of a trip, and of the large feed
ROUTES = 400


def run(long: bool) -> list[tuple[str, str]]:
    with TemporaryDirectory() as scratch:
        small, large = (_seconds(Path(scratch), size) for size in (STOP_TIMES // 5, STOP_TIMES))
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000
    measured = f"{large:.1f} s and {peak:.0f} MB; {large / small:.1f} times a fifth of it"
    return [(f"A feed of {STOP_TIMES:,} stop times, whole command", measured)]


def _seconds(folder: Path, stop_times: int) -> float:
    _write_feed(folder / "feed.zip", stop_times // STOPS)
    _write_map(folder / "map.osm")
    flags = ["--osm", "map.osm", "--route", "0", "--from", "0", "--to", "9"]
    began = time.perf_counter()
    command = [sys.executable, "-m", "busband", "import", "feed.zip", *flags]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


def _write_feed(path: Path, trips: int) -> None:
    """Every route runs along one street."""
    tables = {
        "routes": ["route_id", *map(str, range(ROUTES))],
        "trips": ["trip_id,route_id,service_id", *(f"t{k},{k % ROUTES},s" for k in range(trips))],
        "stops": ["stop_id,stop_lon,stop_lat", *(f"{k},{0.004 * k},50" for k in range(STOPS))],
        "calendar_dates": ["service_id,date,exception_type", "s,20240305,1"],
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, lines in tables.items():
            archive.writestr(f"{name}.txt", "\n".join(lines))
        with archive.open("stop_times.txt", "w") as stream:
            stream.write(b"trip_id,arrival_time,departure_time,stop_id,stop_sequence\n")
            for trip in range(trips):
                minutes = (300 + 1000 * trip // trips + k for k in range(STOPS))
                times = (f"{minute // 60}:{minute % 60:02}:00" for minute in minutes)
                rows = (f"t{trip},{at},{at},{k},{k}\n" for k, at in enumerate(times))
                stream.write("".join(rows).encode())


def _write_map(path: Path) -> None:
    lit = '<tag k="highway" v="traffic_signals"/>'
    nodes = (
        f'<node id="{k}" lon="{0.004 * k - 0.005}" lat="50">{lit}</node>' for k in range(1, 13)
    )
    refs = "".join(f'<nd ref="{k}"/>' for k in range(1, 13))
    way = f'<way id="1">{refs}<tag k="highway" v="primary"/></way>'
    path.write_text(f'<osm version="0.6">{"".join(nodes)}{way}</osm>', encoding="utf-8")
