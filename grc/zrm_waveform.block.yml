id: variable_zrm_waveform
label: ZRM Waveform
category: '[ZRM]'
flags: [show_id, python, cpp]

parameters:
- id: mcs
  label: MCS
  dtype: raw
  default: None
  options: ["None", "0", "1", "2", "3", "4", "5", "6", "7", "8", "'long256'", "'long1024'"]
  option_labels: ["None (burst format 1, with the code below)", "0 (most robust)", "1",
    "2 (start here)", "3", "4", "5", "6", "7", "8 (fastest)", "long256 (slow, steady channels)",
    "long1024 (slower still)"]
- id: code
  label: Code
  dtype: raw
  default: code if 'code' in dir() else 'standard'
  hide: ${ 'none' if mcs is None else 'all' }
- id: fft_len
  label: FFT Length
  dtype: raw
  default: None
- id: cp_len
  label: Cyclic Prefix (samples)
  dtype: raw
  default: None
- id: rolloff
  label: Roll-off (samples)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: dc_gap
  label: DC Gap (bins)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: spacing
  label: Spacing (bins)
  dtype: int
  default: '1'
  category: Advanced
  hide: part
- id: carriers
  label: Subcarriers (bins)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: pilot_interval
  label: Pilot Interval (symbols)
  dtype: raw
  default: None
  category: Advanced
  hide: ${ 'all' if mcs is None else 'part' }
# Companion's C++ generator wants this of every variable. The blocks write out the whole setting.
- id: value
  label: Unused
  dtype: string
  default: ''
  hide: all

value: >-
  ${ zrm.Waveform(code if mcs is None else 'standard', fft_len, cp_len, rolloff, dc_gap, spacing,
  carriers, mcs, pilot_interval=None if mcs is None else pilot_interval) }

templates:
  imports: from gnuradio import zrm
  var_make: >-
    self.${id} = ${id} = zrm.Waveform(${code if mcs() is None else "'standard'"}, ${fft_len},
    ${cp_len}, ${rolloff}, ${dc_gap}, ${spacing}, ${carriers}, ${mcs},
    pilot_interval=${None if mcs() is None else pilot_interval})

cpp_templates:
  includes: ['#include <string>']
  var_make: |-
    <%! from gnuradio.zrm._core import cpp_source as cpp %>\
    ${id} = ${cpp.text(code() if mcs() is None else mcs())};

documentation: |-
  What the packet transmitter and receiver agree on. They also take a plain code, which stands for
  this block's defaults. Its pmepr_bound is the bound on the bursts as they are sent.

  MCS: the modulation and coding scheme, which sets the code. Start with 2, go lower for range and
  higher for speed; "zrm codes --mcs" lists each one's rate and SNR. A receiver takes every
  numbered MCS unasked, but a long code must be set at both ends. None is burst format 1, which
  has no outer code and suffers more from multipath and fading.

  Code: for burst format 1, of Class I, II or III, with at least 16 subcarriers.

  Cyclic Prefix: None is a quarter of the FFT. The delay spread of the multipath must be shorter
  than the prefix less the roll-off.

  Roll-off: how far symbols overlap. None is a quarter of the prefix. Without it, peaks between
  symbols pass the bound.

  FFT Length: None is twice the code's length. One that the subcarriers nearly fill raises the
  peak between samples, and the transmitter warns of that.

  DC Gap: the empty bins between the two halves. None is 1, if it fits.

  Spacing: more than 1 makes a comb.

  Subcarriers: a list of each subcarrier's bin, counted from DC, in place of gap and spacing.

  Pilot Interval: None is the MCS's own. A shorter one follows faster fading, and a receiver takes
  it unasked.

file_format: 1
