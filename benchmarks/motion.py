"""Motion compensation on two phantoms, with controls; and its cost at the paper's size."""

import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import nibabel as nib
import numpy as np
from nilearn.image import smooth_img

import neurowidgets as nw

from . import DATA
from .crude_pet import CrudePhantom, crude_phantom
from .measuring import peak_memory, print_table, side_by_side

# Constants were chosen on seeds below 20. Keep these five for measuring.
SEEDS = range(101, 106)
CHEAP = ("none", "smoothing", "realign", "pose-mixture")
EVERY = ("none", "smoothing", "mcica", "mcica-frames", "realign", "pose-mixture")
_MEANS = ["x", "y", "z", "pitch", "roll", "yaw"]


def scores(phantom: Any, method: str) -> list[float]:
    """Curve error; and for the package's phantom ring, fragmentation and the poses' RMS error."""
    image = smooth_img(phantom.img, 6) if method == "smoothing" else phantom.img
    chosen = "none" if method == "smoothing" else method
    if isinstance(phantom, CrudePhantom):
        # As a user's scan might come: without timing.
        result = nw.compensate_motion(image, method=chosen)
        return [phantom.curve_error(result.corrected_img), np.nan, np.nan, np.nan]
    result = nw.compensate_motion(image, method=chosen, timing=phantom.timing)
    missed = (result.poses - phantom.poses)[_MEANS].drop(list(result.unmoved)).to_numpy()
    return [
        phantom.curve_error(result.corrected_img),
        *result.artefacts(phantom.striatum_img).loc["after"],
        float(np.sqrt(np.mean(missed**2))) if method in CHEAP[2:] else np.nan,
    ]


def rows(name: str, make: Callable[[int], Any], methods: Sequence[str]) -> Iterator[list[object]]:
    found = np.array([[scores(p, method) for method in methods] for p in map(make, SEEDS)])
    for method, table in zip(methods, found.swapaxes(0, 1), strict=True):
        means = ["" if np.isnan(mean) else f"{mean:.2f}" for mean in table.mean(axis=0)]
        yield [name, method, means[0], " ".join(f"{e:.1f}" for e in table[:, 0]), *means[1:]]


def accuracy() -> None:
    def own(seed: int, **options: Any) -> Any:
        return nw.datasets.pet_phantom(random_state=seed, **options)

    cases = [
        ("Phantom", own, EVERY),
        ("Phantom, no motion", partial(own, motion=0), EVERY),
        # Count noise sets a floor under every method. These two lower it, to show what is left.
        ("Phantom, 8 × counts", partial(own, counts=8), CHEAP),
        ("Phantom, 8 × counts, no motion", partial(own, counts=8, motion=0), CHEAP),
        ("Phantom, 2 × motion", partial(own, motion=2), CHEAP),
        ("Second phantom", crude_phantom, CHEAP),
        ("Second phantom, no motion", partial(crude_phantom, motion=0), CHEAP),
    ]
    if (curves := DATA / "pet" / "pbr28_tacs.csv").is_file():
        measured = partial(own, curves=curves, voxel_size=6)
        cases += [("PBR28 curves, 6 mm", measured, CHEAP)]
        cases += [("PBR28 curves, 6 mm, no motion", partial(measured, motion=0), CHEAP)]
    header = ["Scan", "Method", "Curve error (%)", "By seed", "Ring", "Pieces", "Pose error"]
    print_table(header, (row for case in cases for row in rows(*case)))


def cost() -> None:
    phantom = nw.datasets.pet_phantom(
        shape=(128, 128, 31), voxel_size=(2, 2, 4.25), random_state=SEEDS[0]
    )
    durations, errors = phantom.timing.durations.tolist(), {}

    def run(method: str) -> None:
        result = nw.compensate_motion(phantom.img, method=method, timing=durations)
        errors[method] = phantom.curve_error(result.corrected_img)

    methods = ("realign", "pose-mixture", "mcica")
    seconds = side_by_side({method: partial(run, method) for method in methods}, rounds=1)
    with tempfile.TemporaryDirectory() as folder:
        nib.save(phantom.img, path := f"{folder}/pet.nii")
        work = f"nw.compensate_motion({path!r}, method={{!r}}, timing={durations})"
        print_table(
            ["128 × 128 × 31 × 16", "Seconds", "÷ realign", "Peak MB", "Curve error (%)"],
            (
                [
                    method,
                    seconds[method],
                    seconds[method] / seconds["realign"],
                    round(peak_memory("import neurowidgets as nw", work.format(method))[1]),
                    errors[method],
                ]
                for method in methods
            ),
        )


def main() -> None:
    warnings.filterwarnings("ignore", ".*(No frame timing|nearly empty|the first is used)")
    accuracy()
    cost()
