"""The BENCH argument of ``acquire`` and ``check``."""

from pathlib import Path

from daq.bench import Bench, load_bench
from daq.simulation import Plant


def find_bench(name: str, *, simulate: bool) -> tuple[Bench, Plant | None]:
    """The bench, and for a simulation the rig's plant, if it belongs to a rig."""
    path = Path(name)
    of_a_rig = simulate and path.name == "bench.toml" and path.with_name("rig.py").is_file()
    if path.suffix.lower() == ".toml" and not of_a_rig:  # logging needs none of a rig's formulas
        return load_bench(path), None
    from rigs.catalogue import bench_for

    path, plant = bench_for(name)
    return load_bench(path), plant if simulate else None
