"""One build for colcon and for pip."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "rmvb_ros"
MANIFEST = ElementTree.parse("package.xml")
OFFLINE = [
    "rosbags>=0.11,<0.12",  # Capped, as damaged bags are read with its internals.
    "mcap>=1.2",
    "pypcd4>=1.2,<2",
    "matplotlib>=3.5",
    "pillow>=9.1",
    "tqdm",
    "joblib>=1.4",
    "lz4",
    "zstandard",
]


def shared(folder: str) -> tuple[str, list[str]]:
    """A folder's files, and where ROS looks for them."""
    return f"share/{NAME}/{folder}", sorted(str(path) for path in Path(folder).glob("?*.*"))


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    license=MANIFEST.findtext("license"),
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["config/presets/*.yaml", "postprocess/events/*.sql", "py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        shared("config"),
        shared("hooks"),
        shared("launch"),
    ],
    python_requires=">=3.10",
    install_requires=["numpy>=1.21", "scipy>=1.8", "scikit-learn>=0.23", "PyYAML>=5.4"],
    extras_require={
        "offline": OFFLINE,
        "dask": [*OFFLINE, "dask[distributed]"],
        "odometry": [*OFFLINE, "kiss-icp>=1.2,<2"],
        "viewer": [*OFFLINE, "rerun-sdk>=0.47,<0.48"],  # Its API changes between minor versions.
        "test": ["pytest"],
    },
    entry_points={
        "console_scripts": [
            "rmvb = rmvb_ros.cli.main:main",
            "tracker_node = rmvb_ros.node.main:run_tracker",
            "lifecycle_tracker_node = rmvb_ros.node.main:run_lifecycle_tracker",
            "with_large_clouds = rmvb_ros.node.dds:run_with_large_clouds",
            "simulated_sensor = rmvb_ros.node.main:run_simulated_sensor",
        ]
    },
)
