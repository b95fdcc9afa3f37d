"""Which estimates go into the calibration file, and what a run starts from."""

from stereo_ranging.calibration.estimates import uncalibrated, widened
from stereo_ranging.calibration.store import Calibration, CalibrationFile
from stereo_ranging.core.offsets import ALIGNED, Estimates, RigEstimate
from stereo_ranging.core.rig import StereoRig
from stereo_ranging.parameters import Parameters


def saved_estimates(parameters: Parameters, rig: StereoRig) -> Estimates:
    """Those of `calibration.file`. What it lacks is uncalibrated."""
    saved, known = CalibrationFile.of(parameters).load(rig), uncalibrated(parameters)
    disparity = saved.disparity or known.disparity
    by_images = RigEstimate(disparity, saved.misalignment or ALIGNED, saved.misalignment is not None)
    return Estimates(saved.vertical or known.vertical, disparity, by_images, saved.dynamics or known.dynamics)


def worth_saving(known: Estimates) -> Calibration:
    """The mount is left out, as it is learnt within a second or two of driving."""
    return Calibration(
        known.vertical,
        widened(known.disparity, (known.dynamics.flex_px / 2) ** 2),  # It may start anywhere in its swing.
        known.by_images.misalignment if known.by_images.misalignment_is_learnt else None,
        known.dynamics if known.dynamics.is_learnt else None,
    )
