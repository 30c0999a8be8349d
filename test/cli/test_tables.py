import io
import random
import shlex
import tracemalloc

import numpy as np
import pytest

from rmvb_ros.core.errors import InputError
from rmvb_ros.io.recordings.tables.points import read_points
from rmvb_ros.io.writers.table_writer import TableWriter

CLEAN = "time,x,y\n0.5,1.25,-2\n0.5,1300.5,4\n1.5,,\n2.25,5,6e-1\n"
SCANS = [
    (500_000_000, [[1.25, -2], [1300.5, 4]]),
    (1_500_000_000, []),
    (2_250_000_000, [[5, 0.6]]),
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def run(content, warn=pytest.fail, **options):
        path = tmp_path / "points.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_points(path, warn, **options)

    return run


def plain(scans):
    return [(scan.stamp, scan.points.tolist()) for scan in scans]


SAVED_AS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"') + '"',
    "thousands": GERMAN.replace("1300", "1.300"),
    "thousands with spaces": GERMAN.replace("1300", "1\u202f300"),
    "quoted thousands": CLEAN.replace("1300.5", '"1,300.5"'),
    "typeset minus": CLEAN.replace("-2", "\u22122"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Messung Süd\n" + GERMAN).encode("cp1252"),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "capitals and units": CLEAN.replace("time,x,y", "Timestamp [s], X (m), Y_m"),
    "title": 'sep=,\n"The "time x y" log, 12" radar\n,,\n\n' + CLEAN,
    "numpy.savetxt": "# " + CLEAN + "#the end\n",
    "blank rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "joined files": CLEAN.replace("1.5,,", "\ufefftime,x,y\n1.5"),
    "other columns": 'y,note,x,w,time\n4,"a,\nb",1300.5,1,.5\n,,,,1.5\n.6,,5,,2.25\n-2,,1.25,,0.5',
    "milliseconds": "time_ms,x,y\n500,1.25,-2\n500,1300.5,4\n1500,nan,NA\n2250,5,0.6\n",
    "a row of units": CLEAN.replace("y\n", "y\n[s],[m],[m]\n").replace("1.5,,", "[s],[m],[m]\n1.5"),
    "a row of dashes for units": CLEAN.replace("y\n", "y\n,-,-\n"),
    "a row of other units": "t,x,y,snr\nms,cm,m,dB\n500,125,-2\n500,130050,4\n1500\n2250,500,.6\n",
    "times of day": "t,x,y\n0:00:00.5,1.25,-2\n12:00:00.5 AM,1300.5,4\n00:00:01:500\n0:0:2.25,5,.6",
    "minutes": "t,x,y\n00:00.5,1.25,-2\n00:00.5,1300.5,4\n00:01.5\n00:02.25,5,.6",
    "a coordinate frame": CLEAN.replace("\n", ",radar\n").replace("y,radar", "y,frame_id"),
    "blank z and doppler": CLEAN.replace("x,y", "x,y,z,doppler"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_any_way_of_saving_gives_the_same_scans(read, form):
    assert plain(read(SAVED_AS[form])) == SCANS


def test_the_order_of_rows_makes_no_difference(read):
    rows = [f"{i % 3},{i * 7 % 5},{i}" for i in range(30)]
    shuffled = random.Random(1).sample(rows, len(rows))
    assert plain(read("\n".join(["t,x,y", *shuffled]))) == plain(read("\n".join(["t,x,y", *rows])))


@pytest.mark.parametrize(
    "time",
    [
        "1706794205.123456789",
        "2024-02-01T13:30:05.123456789",
        "2024-02-01 13:30:05.123456789Z",
        "2024/02/01 14:30:05,123456789 +01:00",
        "2024-02-01T08:00:05.123456789-0530",
    ],
)
def test_times_are_exact_to_the_nanosecond(read, time):
    assert read(f"time;x;y\n{time};1;2")[0].stamp == 1706794205_123456789


def test_z_and_doppler_are_read_and_doppler_may_be_named(read):
    (scan,) = read("time,vr,z,y,x,doppler\n0,7,3,2,1,9", doppler_column="VR")
    assert (scan.points.tolist(), scan.doppler.tolist()) == ([[1, 2, 3]], [7])
    assert read("time,x,y,doppler\n0,1,2,9", doppler_column="vr")[0].doppler.tolist() == [9]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,x,y\n", "no rows"),
        ("0,1,2\n1,2,3\n", "no header line that names the columns time, x, y"),
        (b"PK\x03\x04\x14\0\0\0", "save a spreadsheet as CSV"),
        ("log\ntime,x,why\n", "line 2: no column named y"),
        ("time,x,y,X\n", "line 1: 2 columns are named x"),
        ("time,x (deg),y (deg)\n", "line 1: x is in deg"),
        ("time,x,y\ns,px,px\n", "line 2: x is in px"),
        ("frame,x,y\n0,1,2\n", "no times; give their rate: --rate HZ"),
        ("frame,x,y\n0,1,2\nodom,1,2\n", "line 3: the frame is not a number"),
        ("time,x,y\n10:50:18,1,2\n5,1,2\n", "line 3: .* the first time is a time of day"),
        pytest.param("time,x,y\n" + "1," * 60_000, "line 2: over 100,000 characters", id="long"),
        pytest.param("time,x,y\n" + '"\n",' * 60_000, "line 2: a cell never ends", id="quoted"),
        ("time,x,y\n0,1,2\n\n1,one,2\n", "line 4: x 'one' is not a number"),
        ("time,x,y\n0,1,2\n,1,2\n", "line 3: time '' is neither"),
        ("time,x,y\n#N/A,1,2\n", "line 2: time '#N/A' is neither"),
        ("time,x,y\n0,5,1,25,2,5\n", "line 2: 6 cells under 3 titles; with decimal commas"),
        ("time;x;y\n0;1,5;2\n1;1.234;2\n", "line 3: x '1.234' has '.', but line 2 has ','"),
        ('time,x,y\n0,"1,234",2\n', "line 2: is the comma in 1,234 decimal"),
        ("time,x,y\n01/02/2024 10:00,1,2\n", "line 2: .* ISO date"),
        ("time,x,y\n2024-02-30,1,2\n", "line 2: .* not a real date"),
        ("time,x,y\n2024-02-01T10:00Z,1,2\n2024-02-01T10:01,1,2\n", "line 3: .* no time zone"),
        ("time,x,y\n1706794205123,1,2\n", "line 2: .* time_ms"),
        ("time,x,y\n0,1,2\ntime,y,x\n1,2,1\n", "line 3: a second header"),
        ('time,x,y,note\n0,1,2,"open\n1,2,3,\n', "line 2: .*quote"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause_and_line(read, content, message):
    with pytest.raises(InputError, match=rf"points\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1,2\n0,,2\n0,inf,2", "dropped 2 rows with a coordinate missing, from line 3"),
        ("0,1,2\n100,1,2", "100 s apart"),
        ("45323.5625,1,2\n45323.56251,1,2", "1e-05 s apart"),
    ],
)
def test_what_is_doubtful_gets_a_warning(read, rows, message):
    warnings = []
    assert read(f"time,x,y\n{rows}", warnings.append)[0].points.tolist() == [[1, 2]]
    assert [message in text for text in warnings] == [True]


def logged(titles, first_cells, rows=5):
    """Twenty scans at 10 Hz, in which x is the scan's number."""
    lines = (f"{first_cells(scan, row)},{scan},{row}" for scan in range(20) for row in range(rows))
    return "\n".join([f"{titles},x,y", *lines])


LOGGED = {
    "frame numbers": ("Frame #", lambda scan, row: scan + 7, 10),
    "frames and coarse times": ("time,frame", lambda scan, row: f"{scan // 10},{scan}.0", 10),
    "a time a row": ("time", lambda scan, row: 50 + scan / 10 + row * 4e-5, None),
    "rows that share milliseconds": ("t_ms", lambda scan, row: 100 * scan + row * 2 // 3, None),
    "a counter that wraps": ("t,frame", lambda s, row: f"{s / 10 + row / 60},{s % 8}", None),
    "a sweep with no pause": ("time", lambda scan, row: f"{scan / 10 + row / 50:.3f}", 10),
    "past midnight": (
        "time",
        lambda scan, row: f"23:59:59.{scan}" if scan < 10 else f"00:00:00.{scan - 10}",
        None,
    ),
}


@pytest.mark.parametrize("form", LOGGED)
def test_rows_are_gathered_into_their_scans(read, form):
    titles, first_cells, rate = LOGGED[form]
    scans = read(logged(titles, first_cells), rate=rate)
    assert [scan.points[:, 0].tolist() for scan in scans] == [[number] * 5 for number in range(20)]
    assert np.diff([scan.stamp for scan in scans]) == pytest.approx(1e8, abs=10)


@pytest.mark.parametrize(
    ("titles", "first_cells", "count"),
    [
        ("time", lambda scan, row: scan / 10 + 0.002 * (row > 2), 40),
        ("time", lambda scan, row: scan / 10 + 900 * (scan > 9), 20),
        ("time,scan", lambda scan, row: f"{2 * scan},{scan // 10}", 20),
    ],
    ids=["two sensors", "a long pause", "numbered experiments"],
)
def test_scans_that_have_their_own_times_stay_apart(read, titles, first_cells, count):
    assert len(read(logged(titles, first_cells))) == count


def test_frames_that_share_a_time_get_a_warning(read):
    warnings = []
    read(logged(*LOGGED["frames and coarse times"][:2]), warnings.append)
    assert ["several frames share each time" in text for text in warnings] == [True]


def test_a_line_that_is_too_long_is_never_held_whole(read, tmp_path):
    path = tmp_path / "one line.csv"
    path.write_bytes(b"1," * 5_000_000)
    tracemalloc.start()
    with pytest.raises(InputError, match="line 1: over 100,000 characters"):
        read_points(path, pytest.fail)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2_000_000


def test_written_digits_hold_microseconds_and_utm_micrometres():
    file = io.StringIO()
    writer = TableWriter(file, ["id", "y"])
    writer.write(1706794205_999999501, np.array([[12, 5_400_000.000123]]))
    writer.write(-500_000_000, np.array([[1, -1e-9]]))
    assert (
        file.getvalue() == "time,id,y\n1706794206.000000,12,5400000.000123\n-0.500000,1,0.000000\n"
    )


@pytest.mark.parametrize(
    ("content", "point"),
    [
        ("time,Range [cm],Azimuth [deg]\n0,200,90\n", [0, 2]),
        ("t;range;azimuth;elevation\ns;m;rad;°\n0;4;0;30\n", [12**0.5, 0, 2]),
        ("time,range,azimuth,x,y\n0,far,left,1,2\n", [1, 2]),
    ],
)
def test_range_and_azimuth_stand_in_for_x_and_y(read, content, point):
    assert read(content)[0].points[0] == pytest.approx(point)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time,range,azimuth\n0,2,1\n", r"azimuth has no unit"),
        ("time,range,azimuth_deg\n0,-2,1\n", "line 2: the range is negative"),
        ("time,x,y" + ",a" * 998 + "\n", "line 1: 1,001 columns, and the limit is 1,000"),
        ("note\n" * 200 + CLEAN, "within the first 200 lines"),
        ("version https://git-lfs.github.com/spec/v1\n", "is a Git LFS pointer"),
    ],
    ids=["no unit", "negative", "columns", "title", "pointer"],
)
def test_a_refusal_names_its_cause_or_limit(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_column_that_may_be_doppler_is_not_passed_over_in_silence(read):
    warnings, content = [], "time,x,y,v [m/s]\n0,1,2,3\n"
    assert read(content, warnings.append)[0].doppler is None
    assert ["the column v is not used" in text for text in warnings] == [True]
    assert read(content, doppler_column="v")[0].doppler.tolist() == [3]


def test_times_that_go_up_in_ones_may_number_frames(read):
    warnings, body = [], "".join(f"{frame},1,2\n" for frame in range(12))
    assert read(f"time,x,y\n{body}", warnings.append)[-1].stamp == 11 * 10**9
    assert ["give --rate HZ" in text for text in warnings] == [True]
    assert read(f"time,x,y\n{body}", rate=10)[-1].stamp == 11 * 10**8
    assert read(f"time [s],x,y\n{body}")[-1].stamp == 11 * 10**9


def test_inspect_suggests_a_command_for_a_table(rmvb, table):
    printed = rmvb("inspect", table).out
    assert "a table of 20 scans in 1.9 s, at 10.0 Hz" in printed
    (command,) = (shlex.split(line) for line in printed.splitlines() if "  rmvb track" in line)
    assert "20 scans, 2 tracks" in rmvb(*command[1:-2]).out


def test_a_sensors_values_are_applied_to_a_table_or_said_not_to_be(rmvb, table):
    crop = "--set", "sensors.front.sensor.max_range=1"
    assert "No scan has matched sensors.front" in rmvb("track", table, *crop).err
    done = rmvb("track", table, *crop, "--set", "sensors.front.topic=cars.csv")
    assert "20 scans, 0 tracks" in done.out
    assert "no topics" not in done.err
