"""The radial distribution, for any cell and whichever images of the molecules a frame holds."""

import itertools

import mdtraj
import numpy as np
from scipy.spatial import KDTree

from ..io.frames._trajectory import boxes_of
from ..model._numbers import Array


def oxygen_distribution(frames: mdtraj.Trajectory, edges: Array) -> Array:
    """g(r) between water oxygens, in these bins, for each frame."""
    oxygens, boxes = frames.topology.select("water and element O"), boxes_of(frames)
    count = len(oxygens)
    if count < 2 or boxes is None:
        raise ValueError("The O-O radial distribution needs water in a periodic box.")
    if edges[-1] > np.diagonal(boxes, axis1=1, axis2=2).min() / 2:
        raise ValueError(f"rMax, {edges[-1]} nm, is more than half of the box.")
    ideal = count * (count - 1) / 2 * 4 * np.pi / 3 * np.diff(edges**3)
    pairs = (_pair_distances(x[oxygens], boxes[i], edges[-1]) for i, x in enumerate(frames.xyz))
    counts = np.array([np.histogram(distances, edges)[0] for distances in pairs])
    return np.asarray(counts * np.linalg.det(boxes)[:, None] / ideal)


def _pair_distances(x: Array, box: Array, reach: float) -> Array:
    """Of each pair within reach, once. mdtraj's neighbour list misses some in a skewed cell."""
    inverse = np.linalg.inv(box)
    fractions = x @ inverse % 1
    margins = reach * np.linalg.norm(inverse, axis=0)  # over the cell's widths
    images, owners = [], []
    for shift in itertools.product(*(range(-n, n + 1) for n in np.ceil(margins).astype(int))):
        is_near = (np.abs(fractions + shift - 0.5) <= 0.5 + margins).all(axis=1)
        images.append((fractions[is_near] + shift) @ box)
        owners.append(np.flatnonzero(is_near))
    pairs = KDTree(fractions @ box).sparse_distance_matrix(
        KDTree(np.concatenate(images)), reach, output_type="ndarray"
    )
    return np.asarray(pairs["v"][pairs["i"] < np.concatenate(owners)[pairs["j"]]])
