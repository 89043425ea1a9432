"""Making a soup of triangles into a closed surface that faces outward."""

import numpy as np

from geoprob.errors import InputError

_WELD = 1e-9  # of the mesh's size


def _components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1]


def _welded(points: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    from scipy.spatial import KDTree

    used, faces = np.unique(faces, return_inverse=True)
    points, same = np.unique(points[used], axis=0, return_inverse=True)
    close = KDTree(points).query_pairs(_WELD * np.ptp(points, axis=0).max(), output_type="ndarray")
    _, kept, group = np.unique(_components(len(points), *close.T), return_index=True, return_inverse=True)
    faces = group[same.ravel()][faces].reshape(-1, 3)
    return points[kept], faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def _winding(triangles: np.ndarray, point: np.ndarray) -> float:
    """The solid angle of a shell about a point, in full turns."""
    a, b, c = np.moveaxis(triangles - point, 1, 0)
    x, y, z = (np.linalg.norm(corner, axis=1) for corner in (a, b, c))
    dots = x * y * z + (a * b).sum(axis=1) * z + (b * c).sum(axis=1) * x + (c * a).sum(axis=1) * y
    return float(np.arctan2((a * np.cross(b, c)).sum(axis=1), dots).sum()) / (2 * np.pi)


def _outward(points: np.ndarray, faces: np.ndarray, shell: np.ndarray) -> np.ndarray:
    """Turn each shell by its volume, and again for each shell round it. Shells that cut each other are refused."""
    triangles = (points - points.mean(axis=0))[faces]
    order = np.argsort(shell, kind="stable")
    shells = np.split(triangles[order], np.cumsum(np.bincount(shell))[:-1])
    flipped = np.bincount(shell, np.linalg.det(triangles)) < 0
    low, high = (np.array([pick(part, axis=(0, 1)) for part in shells]) for pick in (np.min, np.max))
    for i, part in enumerate(shells):
        centres = part[np.linspace(0, len(part) - 1, min(len(part), 24)).astype(int)].mean(axis=1)
        for j in np.flatnonzero(((low < high[i]) & (high > low[i])).all(axis=1)):
            if j != i:
                boxed = ((centres > low[j]) & (centres < high[j])).all(axis=1)
                inside = sum(abs(_winding(shells[j], centre)) > 0.75 for centre in centres[boxed])
                if 0 < inside < len(centres):
                    raise InputError("two shells of the mesh cut each other: unite them in a mesh editor")
                flipped[i] ^= inside > 0
    return np.where(flipped[shell, None], faces[:, ::-1], faces)


def closed_surface(points: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Welded vertices, and faces that all run anticlockwise when seen from outside the solid."""
    points, faces = _welded(points, faces)
    if not len(faces):
        raise InputError("the mesh encloses no volume")
    start, end = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(start, end) * len(points) + np.maximum(start, end)
    names, edge, uses = np.unique(keys, return_inverse=True, return_counts=True)
    if (uses % 2).any():
        place = ", ".join(f"{x:.6g}" for x in points[names[uses % 2 == 1][0] // len(points)])
        raise InputError(f"the mesh is open: {np.sum(uses % 2)} edges lack a second face, one at ({place})")
    # Faces that share an edge agree if they run along it in opposite directions. Each face stands in the graph
    # twice, as it is and turned over, so a component is one consistent choice for a whole shell.
    paired = np.flatnonzero(uses[edge] == 2)
    first, second = paired[np.argsort(edge[paired], kind="stable")].reshape(-1, 2).T
    count, clash = len(faces), start[first] == start[second]
    own, other = first // 3, second // 3 + count * clash
    label = _components(2 * count, np.r_[own, own + count], np.r_[other, (other + count) % (2 * count)])
    if (label[:count] == label[count:]).any():
        raise InputError("the mesh has no inside: its faces cannot all be turned the same way")
    faces = np.where((label[:count] > label[count:])[:, None], faces[:, ::-1], faces)
    faces = _outward(points, faces, np.unique(np.minimum(label[:count], label[count:]), return_inverse=True)[1])
    start, end = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    keys = np.minimum(start, end) * len(points) + np.maximum(start, end)
    if np.bincount(np.searchsorted(names, keys), np.sign(end - start)).any():
        raise InputError("the mesh has inner walls or doubled faces, so its inside is not clear: remove them")
    return points, faces
