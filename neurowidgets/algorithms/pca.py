"""Principal components and whitening, through the smaller of the two Gram matrices."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

_BLOCK = 8192


class TruncatedSVD(NamedTuple):
    """``data ≈ left @ diag(values) @ right``, strongest first."""

    left: np.ndarray
    values: np.ndarray
    right: np.ndarray


def gram(data: np.ndarray, *, exact: bool = True) -> np.ndarray:
    """``data @ data.T`` in float64. Unless ``exact``, float32 blocks are multiplied as they are."""
    product = np.zeros((len(data), len(data)))
    for start in range(0, data.shape[1], _BLOCK):
        block = data[:, start : start + _BLOCK]
        block = block.astype(float, copy=False) if exact else block
        product += block @ block.T
    return product


def quick_gram(data: np.ndarray) -> np.ndarray | None:
    """The product of float32 data in half the time, or None if their type or units forbid it.

    It blurs eigenvalues far below the largest, which the caller must check for.
    """
    if data.dtype != np.float32:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        product = gram(data, exact=False)
    return product if fits_float32(product.trace()) else None


def fits_float32(sum_of_squares: float) -> bool:
    """Whether a sum taken in float32 holds: in extreme units the squares overflow or vanish."""
    return 1e-20 < sum_of_squares < np.inf


def truncated_svd(data: np.ndarray, n_components: int, *, floor: float = 0.0) -> TruncatedSVD:
    """The leading singular triplets of a matrix, or as many as its rank allows.

    A scan has far more voxels than volumes, so the eigenvectors of the volumes × volumes Gram
    matrix give the SVD for the price of one matrix product. Singular values at or below
    ``floor``, or a millionth of the largest, count as zero: squaring loses what lies below that.
    """
    if data.shape[0] > data.shape[1]:
        left, values, right = truncated_svd(data.T, n_components, floor=floor)
        return TruncatedSVD(right.T, values, left.T)
    eigenvalues, eigenvectors = _leading_eigenpairs(data, n_components)
    values = np.sqrt(np.maximum(eigenvalues[::-1], 0))
    rank = np.count_nonzero(values > max(floor, 1e-6 * values[0]))
    left, values = eigenvectors[:, ::-1][:, :rank], values[:rank]
    # LAPACK's signs are arbitrary, and an ICA started from them would inherit that.
    left = left * np.sign(left[np.abs(left).argmax(axis=0), np.arange(rank)])
    right = (left / values).T.astype(data.dtype) @ data
    return TruncatedSVD(left, values, right.astype(float, copy=False))


def _leading_eigenpairs(data: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    wanted = (max(len(data) - count, 0), len(data) - 1)
    if (product := quick_gram(data)) is not None:
        eigenvalues, eigenvectors = linalg.eigh(product, subset_by_index=wanted)
        if eigenvalues[0] > 1e-4 * eigenvalues[-1]:
            return eigenvalues, eigenvectors
    return linalg.eigh(gram(data), subset_by_index=wanted)


def whiten(signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centre the rows of a signals × samples array and give them identity covariance.

    Returns the white signals, fewer if some were linearly dependent, and the whitening matrix.
    """
    centred = signals - signals.mean(axis=1, keepdims=True)
    left, values, _ = truncated_svd(centred, len(centred))
    # Signals that are nearly white already have no preferred axes. The symmetric root leaves
    # them where they are, instead of turning them by whatever rounding error suggests.
    whitening = (left / values).T * np.sqrt(signals.shape[1])
    if len(values) == len(signals):
        whitening = left @ whitening
    return whitening @ centred, whitening
