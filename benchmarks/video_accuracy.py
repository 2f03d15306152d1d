"""Score the detector, with its default options, beside the two scripts that labs write today.

python benchmarks/video_accuracy.py

The labelled pictures are found through PHASEBENCH_DATA, and are skipped without it.
"""

import os
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from peers import background_of, threshold_ellipses, watershed_regions
from scenes import Scene, bubbles, falling_drops, match, score, zero_gravity

from imaging.detect import Objects, prepare_detector

NUMBERS = range(0, 255, 17)  # the frames that give the background
FAINT_RIMS = {"opacity": 0.4, "core": 0.85, "core_opacity": 0.03}
PEERS = {"watershed": watershed_regions, "threshold": threshold_ellipses}
Method = Callable[[np.ndarray], np.ndarray]


def rows_of(objects: Objects) -> np.ndarray:
    good = objects[objects["reason"] == 0]
    return np.column_stack([good[name] for name in ("x", "y", "d_area", "major", "minor")])


def methods(frames: list[np.ndarray], level: float) -> dict[str, Method]:
    """The peers threshold at ``level``, which is half of the objects' true contrast."""
    detector, background = prepare_detector(frames), background_of(frames)
    peers = {name: lambda frame, peer=peer: peer(frame, background, level) for name, peer in PEERS.items()}
    return {"phasebench": lambda frame: rows_of(detector(frame)), **peers}


def speed_errors(scene: Scene, number: int, now: np.ndarray, then: np.ndarray) -> np.ndarray:
    """Of the step from one frame to the next, the truth telling which objects are the same."""
    places = np.full((2, len(scene.start), 2), np.nan)
    for later, found in enumerate((now, then)):
        truth = scene.truth(number + later)
        i, j = match(np.c_[truth["x"], truth["y"], truth["d"]], found[:, :3])
        places[later, i] = found[j, :2]
    true = np.c_[scene.start["vx"], scene.start["vy"]]
    errors = np.hypot(*(places[1] - places[0] - true).T) / np.hypot(*true.T)
    return errors[np.isfinite(errors)]


def simulated(title: str, scenes: list[Scene], scored: int, painted: bool = False) -> None:
    results, steps, seconds = defaultdict(list), defaultdict(list), defaultdict(list)
    for scene in scenes:
        draw = scene.painted if painted else scene.frame
        frames, following = [draw(number) for number in NUMBERS], draw(1)
        for name, method in methods(frames, 1 - scene.opacity / 2).items():
            for number, frame in zip(NUMBERS[:scored], frames, strict=False):
                start = time.process_time()
                results[name].append((scene.truth(number), method(frame)))
                seconds[name].append(time.process_time() - start)
            steps[name] += list(speed_errors(scene, 0, results[name][-scored][1], method(following)))
    for name, frames_found in results.items():
        s = score(frames_found, scenes[0].shape)
        d, speed, flatness = (
            np.median(np.abs(e)) if len(e) else np.nan for e in (s.d_errors, steps[name], s.flatness_errors)
        )
        totals = f"{s.f1:.3f}|{100 * s.count_error:+.1f}|{100 * s.d32_error:+.1f}"
        medians = f"{100 * d:.2f}|{100 * speed:.2f}|{flatness:.3f}|{1e3 * np.median(seconds[name]):.1f}"
        print(f"|{title if name == 'phasebench' else ''}|{name}|{totals}|{medians}|", flush=True)


def labelled(data: Path) -> None:
    """Each peer gets, for each tier, the threshold that scores best against the labels."""
    levels = (0.45, 0.55, 0.65, 0.75, 0.85)
    tallies, pictures = defaultdict(list), list(zero_gravity(data))
    for picture in pictures:
        frame = cv2.normalize(picture.frame, None, 255, 0, cv2.NORM_INF, cv2.CV_8U)
        light = cv2.blur(
            cv2.morphologyEx(cv2.blur(frame, (5, 5)), cv2.MORPH_CLOSE, np.ones((101, 101))), (51, 51)
        )
        tallies["phasebench"].append(
            [picture.tally(rows_of(prepare_detector([picture.frame])(picture.frame)))]
        )
        for name, peer in PEERS.items():
            tallies[name].append([picture.tally(peer(frame, light, level)) for level in levels])
    print("\n|Picture|Labels|" + "|".join(tallies) + "|\n|---|--:|--:|--:|--:|")
    for tier in ("moderate", "dense"):
        rows = [i for i, picture in enumerate(pictures) if picture.tier == tier]
        best = []
        for counts in map(np.array, tallies.values()):
            pooled = counts[rows].sum(axis=0)
            best.append(counts[:, np.argmax(pooled[:, 0] / pooled[:, 1])])
        for title, chosen in [(f"**{tier}**, pooled", rows), *((pictures[i].name, [i]) for i in rows)]:
            scores = "|".join(f"{np.divide(*counts[chosen].sum(axis=0)):.2f}" for counts in best)
            print(f"|{title}|{sum(len(pictures[i].labels) for i in chosen)}|{scores}|")


def main() -> None:
    cv2.setNumThreads(1)
    print("|Scene|Method|F1|Count, %|d32, %|Diameter, %|Step, %|Flatness|CPU, ms|\n|---|---|" + "--:|" * 7)
    simulated("Sparse", [bubbles("sparse", seed) for seed in (21, 22, 23)], 6)
    simulated("Dense", [bubbles("dense", seed) for seed in (21, 22)], 3)
    simulated("Sparse, opaque", [bubbles("sparse", 24)], 8, painted=True)
    simulated("Dense, opaque", [bubbles("dense", 24)], 4, painted=True)
    simulated("Sparse, faint rims", [bubbles("sparse", 25, **FAINT_RIMS)], 8)
    simulated("Smeared by half a diameter", [falling_drops(20, 0.06, 0.5, 26)], 8)
    simulated("Faint rims, smeared by a quarter", [falling_drops(20, 0.06, 0.25, 27, **FAINT_RIMS)], 8)
    data = Path(os.environ.get("PHASEBENCH_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if (data / "images" / "zerog-bubbles").is_dir():
        labelled(data)
    else:
        print(f"\nThe labelled pictures are not in {data}; set PHASEBENCH_DATA to score them.")


if __name__ == "__main__":
    main()
