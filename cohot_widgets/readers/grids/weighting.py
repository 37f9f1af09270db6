"""What is mass in an image: the options that say so, and warnings where they seem to be needed."""

import numpy as np

from ...core.arrays import Floats
from ...core.notes import Log, Phrase, keyword
from ...data.images import LABELS, are_labels
from ..options import Options

# Pixels count once they stand this many standard deviations of the noise above the background.
_ABOVE_NOISE = 4.0
_BLOCK, _SAMPLE, _FEWEST = 64, 250_000, 64
# Light is uneven within the blocks if it scatters this many times as much as the pixels' noise.
_UNEVEN = 3.0
# The blurs, in pixels, that may follow such light and pass under small objects.
_FINE_BLURS = (6.0, 3.0, 1.5)


def as_mass(
    values: Floats, quantity: str, white: float | None, options: Options, log: Log
) -> tuple[Floats, str]:
    """After no-data, reflectivity, inversion, background, threshold and labels; and what it is."""
    if options.nodata is not None:
        # A value typed as -999.9 was perhaps stored in single precision.
        marks = [options.nodata, float(np.float32(options.nodata))]
        values = np.where(np.isin(values, marks), np.nan, values)
    values, quantity = _reflectivity(values, quantity, options, log)
    if options.below is not None:
        log.note("threshold", f"Pixels of {options.below:g} and more hold no point.")
        values, white = np.where(values < options.below, values, np.nan), options.below
    if options.invert:
        top = np.max(values, initial=-np.inf, where=np.isfinite(values)) if white is None else white
        against = f"{white:g}" if white is not None else "its frame's largest value"
        log.note("inverted", f"Inverted: each pixel was subtracted from {against}.")
        values = top - values
    if options.background is True or options.background == "auto":
        finding = "The background was subtracted, and what does not rise above its noise dropped."
        log.note("background", finding)
        values = _without_background(values)
    elif options.background:
        log.note("background", f"A background of {options.background:g} was subtracted.")
        values = np.maximum(values - float(options.background), 0)
    if options.threshold is not None:
        log.note("threshold", f"Pixels below {options.threshold:g} hold no point.")
        values = np.where(values < options.threshold, np.nan, values)
    if options.labels and not options.particles:
        log.note("labels", "The values are object numbers, so all objects' pixels count alike.")
        values = (values > 0).astype(float)
    return values, quantity


def _reflectivity(values: Floats, quantity: str, options: Options, log: Log) -> tuple[Floats, str]:
    in_dbz = "dbz" in quantity.lower()
    if options.rain:
        if not (in_dbz or "RVP6" in quantity):
            log.note("rain", "The values were taken as reflectivity in dBZ.")
        log.note("rain", "Reflectivity was turned into rain by Z = 200 R^1.6.")
        dbz = values / 2 - 32.5 if "RVP6" in quantity else values
        return (10 ** (dbz / 10) / 200) ** (1 / 1.6), "rain (mm/h)"
    if in_dbz and options.rain is None:
        finding = "the values are reflectivity in dBZ, a logarithm, and are mass from 0 dBZ up."
        advice = Phrase("{~Pass} {rain=True} for rain by Z = 200 R^1.6.")
        log.warn("reflectivity", finding, advice, rain=True)
    return np.maximum(values, 0) if in_dbz else values, quantity


def _without_background(values: Floats) -> Floats:
    """Light that is uneven within the blocks is followed closely, if that uncovers far more."""
    known = np.isfinite(values)
    if not known.any():
        return values
    filled = np.where(known, values, np.median(values[known]))
    least = 1e-9 * np.abs(filled).max()

    def above(floor: Floats) -> tuple[Floats, float]:
        rest = values - floor
        noise = _noise_below(rest)
        return np.where(rest > max(_ABOVE_NOISE * noise, least), rest, 0.0), noise

    objects, noise = above(_block_medians(filled))
    grain = max(pixel_noise(filled), least) if filled.shape[-1] > 2 else np.inf
    most, scatter = 2 * np.count_nonzero(objects), noise
    for blur in _FINE_BLURS:
        if scatter <= _UNEVEN * grain:
            break
        finer, scatter = above(_smooth_floor(filled, blur))
        if _UNEVEN * scatter < noise and (count := np.count_nonzero(finer)) > most:
            objects, most = finer, count
    return objects


def pixel_noise(image: Floats) -> float:
    """Its standard deviation. Second differences have 6 times the variance, and no slope."""
    wiggles = np.abs(np.diff(image, 2)).ravel()[:: 1 + image.size // _SAMPLE]
    sizes, counts = np.unique(np.append(wiggles, 0), return_counts=True)
    # A plain median of whole grey levels would jump from 1 to 2.
    median = np.interp(0.5, (np.cumsum(counts) - counts / 2) / counts.sum(), sizes)
    noiseless = counts[0] > 0.8 * counts.sum() or sizes[1:2].sum() > np.ptp(image) / 20
    return float(np.median(wiggles) if noiseless and len(wiggles) else median) / (0.6745 * 6**0.5)


def _noise_below(rest: Floats) -> float:
    """Its standard deviation, from the side on which there are no objects."""
    darker = rest[rest <= 0]
    return float(np.sqrt(np.mean(np.square(darker)))) if len(darker) else 0.0


def _smooth_floor(values: Floats, blur: float) -> Floats:
    """A smooth fit, from which what stands above it is cut off round by round."""
    from scipy import ndimage  # SciPy is slow to import

    # Continued with its slope, or the fit would bend at the edges.
    margin = int(3 * blur)
    padded = np.pad(values, margin, "reflect", reflect_type="odd")
    cut, inner = padded, (slice(margin, -margin),) * values.ndim
    for _ in range(6):
        floor = ndimage.gaussian_filter(cut, blur)
        # One blur flattens the ridges, and a second gives back what it took.
        floor += ndimage.gaussian_filter(cut - floor, blur)
        cut = np.minimum(padded, floor + _noise_below((padded - floor)[inner]))
    return floor[inner]


def _block_medians(values: Floats) -> Floats:
    """The median, taken block by block on a large image."""
    from scipy import ndimage  # SciPy is slow to import

    counts = [max(size // _BLOCK, 1) for size in values.shape]
    cuts = [np.linspace(0, size, counts[k] + 1).astype(int) for k, size in enumerate(values.shape)]
    levels = np.empty(counts)
    for block in np.ndindex(*counts):
        inside = (slice(c[k], c[k + 1]) for c, k in zip(cuts, block, strict=True))
        levels[block] = np.median(values[*inside])
    # An object that fills a block must not pass for background.
    levels = ndimage.median_filter(levels, 3, mode="nearest")
    sizes = np.divide(values.shape, counts)
    return ndimage.zoom(levels, sizes, order=1, mode="nearest", grid_mode=True)


def doubt(values: Floats, quantity: str, options: Options, log: Log) -> None:
    """Warn if one value, a flat background or label numbers are most of the mass."""
    told = options.particles or options.labels or options.background is not None
    if told or values.size < _FEWEST:
        return
    sample = values.ravel()[:: 1 + values.size // _SAMPLE]
    cut = options.threshold is not None or options.below is not None
    sample = np.nan_to_num(sample, posinf=0, neginf=0) if cut else sample[np.isfinite(sample)]
    positive = sample[sample > 0]
    levels, counts = np.unique(positive, return_counts=True)
    if len(levels) < 2:
        return
    total, heaviest = positive.sum(), np.argmax(levels * counts)
    level, share = levels[heaviest], levels[heaviest] * counts[heaviest] / total
    marker = share > 0.5 and options.nodata is None
    missing = f"the one value {level:g} is {share:.0%} of the mass."
    nodata = keyword("nodata", float(level), f"{level:.17g}")
    mark = Phrase("If it marks missing data, {~pass} {}", nodata)
    floor = np.quantile(sample, 0.2)
    if options.labels is None and are_labels(values):
        advice = Phrase("{~Pass} {labels=True} to weigh all objects' pixels alike, ")
        advice += Phrase("and {particles=True} too for a point an object.")
        log.warn("maybe-labels", LABELS, advice, labels=True)
    elif marker and heaviest == len(levels) - 1 and (len(levels) > 2 or level > 100 * levels[0]):
        advice = mark + Phrase("; if it is a bright background, {invert=True}.")
        log.warn("maybe-nodata", missing, advice, nodata=float(level))
    elif floor * len(sample) > 0.5 * total or (share > 0.5 and counts[heaviest] > len(sample) / 4):
        flat = max(floor * len(sample) / total, share)
        low, middle, high = np.quantile(sample, [0.002, 0.5, 0.998])
        finding = f"a flat background of about {np.median(positive):.4g} is {flat:.0%} of the mass"
        finding += ", so the sets would only cut it up."
        dark = middle - low > 2 * (high - middle) or quantity.endswith("(K)")  # as cloud tops are
        if dark and not options.invert:
            advice = Phrase("For dark or cold objects, {~pass} {invert=True}, and with it ")
            advice += Phrase("{below=}, the value that they stay under.")
            log.warn("flat-background", finding, advice, invert=True)
        else:
            advice = Phrase("{~Pass} {background=True} to remove it, ")
            advice += Phrase("or {particles=True} to find the spots.")
            log.warn("flat-background", finding, advice, particles=True, background=True)
    elif marker and len(levels) > 10:
        log.warn("maybe-nodata", missing, mark + ".", nodata=float(level))
