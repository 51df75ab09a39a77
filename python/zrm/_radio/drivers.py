"""Opens a radio with its driver, and holds what that did against what was asked."""

from .._zrm import Waveform
from . import audio, soapy, uhd
from .device import RATE_TOLERANCE, Device, Radio, Say

_DRIVERS = {
    "uhd": uhd.open_device,
    "usrp": uhd.open_device,
    "soapy": soapy.open_device,
    "audio": audio.open_device,
}

# Synthesisers round to a few hertz. One ppm is less than an ordinary crystal's own error.
_FREQUENCY_TOLERANCE = 1e-6
_SYNTHESISER_STEP_HZ = 10
# These only hide the rounding of floats. The finest gain step that radios have is 0.25 dB.
_SAME_RATE = 1e-8
_SAME_GAIN_DB = 0.01


def open_device(radio: Radio, waveform: Waveform, transmit: bool, say: Say) -> Device:
    """Drivers clip a setting to their range with at most a log line, so each is read back."""
    driver, _, arguments = radio.device.partition(":")
    if driver.lower() not in _DRIVERS:
        raise ValueError(
            f"a radio is audio[:CARD], uhd[:ARGS] or soapy:ARGS, as in soapy:driver=hackrf; "
            f"not {radio.device!r}"
        )
    try:
        device = _DRIVERS[driver.lower()](radio, arguments, waveform, transmit)
    except (ImportError, RuntimeError, LookupError, ValueError) as error:
        raise OSError(
            f"cannot use the radio {radio.device}: {' '.join(str(error).split())}"
        ) from None
    _check_sample_rate(radio.sample_rate, device.sample_rate, say)
    _check_frequency(radio, device.frequency, transmit, say)
    if radio.gain is not None and abs((device.gain or 0) - radio.gain) > _SAME_GAIN_DB:
        say(f"the radio set a gain of {device.gain:g} dB, not {radio.gain:g}")
    return device


def _check_sample_rate(asked: float, actual: float, say: Say) -> None:
    change = f"this radio gives {actual:.9g} S/s for a sample rate of {asked:.9g}"
    if not abs(actual / asked - 1) <= RATE_TOLERANCE:
        raise ValueError(f"{change}; use a --rate that both ends can make")
    if abs(actual / asked - 1) > _SAME_RATE:
        say(f"{change}, which is near enough")


def _check_frequency(radio: Radio, actual: float, transmit: bool, say: Say) -> None:
    error = abs(actual - radio.frequency)
    if error <= max(_FREQUENCY_TOLERANCE * radio.frequency, _SYNTHESISER_STEP_HZ):
        return
    change = f"the radio tuned to a frequency of {actual:.10g} Hz, not {radio.frequency:.10g} Hz"
    # A receiver does no harm there, and may still have the signal in its band.
    if transmit or not error < radio.sample_rate / 2:
        raise ValueError(f"{change}; give a --freq in its range, with a unit as in 915M")
    say(change)
