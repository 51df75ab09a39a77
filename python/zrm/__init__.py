"""OFDM with a proven low peak, from Schmidt and Finger's Reed-Muller coset codes."""

from ._core import startup  # noqa: F401

# isort: split
from ._core import native  # noqa: F401

# isort: split
from ._algebra.boolean_function import BooleanFunction
from ._algebra.catalogue import find_codes
from ._algebra.code_parts import coset_representatives, function_of, generator_matrix
from ._algebra.complementary import (
    PathRestriction,
    complementary_set,
    find_restriction,
    golay_mate,
    path_form,
)
from ._algebra.sequences import (
    autocorrelation,
    cross_correlation,
    envelope,
    hamming_distance,
    hamming_weight,
    is_complementary,
    lee_distance,
    lee_weight,
    polyphase,
)
from ._core.amplifier_curve import AmplifierCurve
from ._core.mcs import Mcs, mcs_table
from ._core.pickles import publish as _publish
from ._core.predistortion import predistort
from ._link.link import Link
from ._radio.link_block import link
from ._recordings.amplifiers import measure_amplifier
from ._simulation.channel import Channel
from ._simulation.curves import Curve, error_curve, loss_curve
from ._simulation.impairments import (
    GainSteps,
    Impulses,
    LateKeyUp,
    ModulatedSignal,
    Neighbour,
    Tone,
)
from ._zrm import (
    Code,
    Packet,
    PeakReport,
    Receiver,
    Transmitter,
    Waveform,
    __version__,
    amplifier,
    amplify,
    coset_encoder,
    fec_decoder,
    fec_encoder,
    ofdm_demapper,
    ofdm_mapper,
    ofdm_rx,
    ofdm_tx,
    pmepr,
    pmepr_probe,
    predistorter,
    profiles,
    set_simd_target,
    simd_target,
    simd_targets,
    soft_decoder,
)

__all__ = [
    "AmplifierCurve",
    "BooleanFunction",
    "Channel",
    "Code",
    "Curve",
    "GainSteps",
    "Impulses",
    "LateKeyUp",
    "Link",
    "Mcs",
    "ModulatedSignal",
    "Neighbour",
    "Packet",
    "PathRestriction",
    "PeakReport",
    "Receiver",
    "Tone",
    "Transmitter",
    "Waveform",
    "__version__",
    "amplifier",
    "amplify",
    "autocorrelation",
    "complementary_set",
    "coset_encoder",
    "coset_representatives",
    "cross_correlation",
    "envelope",
    "error_curve",
    "fec_decoder",
    "fec_encoder",
    "find_codes",
    "find_restriction",
    "function_of",
    "generator_matrix",
    "golay_mate",
    "hamming_distance",
    "hamming_weight",
    "is_complementary",
    "lee_distance",
    "lee_weight",
    "link",
    "loss_curve",
    "mcs_table",
    "measure_amplifier",
    "ofdm_demapper",
    "ofdm_mapper",
    "ofdm_rx",
    "ofdm_tx",
    "path_form",
    "pmepr",
    "pmepr_probe",
    "polyphase",
    "predistort",
    "predistorter",
    "profiles",
    "set_simd_target",
    "simd_target",
    "simd_targets",
    "soft_decoder",
]

_publish(__name__)
