"""The two scripts that labs write today. Each gives rows of x, y, equal-area diameter, major, minor."""

import cv2
import numpy as np


def background_of(sample: list[np.ndarray]) -> np.ndarray:
    """The usual recipe: the median over time."""
    return np.median(sample, axis=0).astype(np.uint8)


def threshold_ellipses(frame: np.ndarray, background: np.ndarray, level: float = 0.58) -> np.ndarray:
    """OpenCV alone: flat field, threshold, outer contours, fitEllipse. Overlapping objects merge."""
    flat = cv2.divide(frame, background, scale=200)
    dark = cv2.threshold(flat, 200 * level, 255, cv2.THRESH_BINARY_INV)[1]
    rows = []
    for contour in cv2.findContours(dark, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        if len(contour) >= 8:
            (x, y), axes, _ = cv2.fitEllipse(contour)
            minor, major = min(axes) + 0.9, max(axes) + 0.9  # a contour joins the centres of the last pixels
            rows.append((x, y, (major * minor) ** 0.5, major, minor))
    return np.array(rows).reshape(-1, 5)


def watershed_regions(frame: np.ndarray, background: np.ndarray, level: float = 0.58) -> np.ndarray:
    """scikit-image: flat field, threshold, fill the cores, watershed on the distance map, regionprops."""
    from scipy import ndimage
    from skimage import feature, measure, segmentation

    dark = ndimage.binary_fill_holes(frame < level * background)
    distance = ndimage.gaussian_filter(ndimage.distance_transform_edt(dark), 1)
    peaks = feature.peak_local_max(distance, min_distance=4, threshold_abs=2, exclude_border=False)
    markers = np.zeros(frame.shape, np.int32)
    markers[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    regions = measure.regionprops(segmentation.watershed(-distance, markers, mask=dark))
    rows = [
        (*r.centroid[::-1], r.equivalent_diameter_area, r.axis_major_length, r.axis_minor_length)
        for r in regions
    ]
    return np.array(rows).reshape(-1, 5)
