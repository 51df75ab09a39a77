id: variable_zrm_waveform
label: ZRM Waveform
category: '[ZRM]'
flags: [show_id, python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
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

value: >-
  ${ zrm.Waveform(code, fft_len, cp_len, rolloff, dc_gap, spacing, carriers) }

templates:
  imports: from gnuradio import zrm
  var_make: >-
    self.${id} = ${id} = zrm.Waveform(${code}, ${fft_len}, ${cp_len}, ${rolloff}, ${dc_gap},
    ${spacing}, ${carriers})

documentation: |-
  What the packet transmitter and receiver agree on. They also take a plain code, which stands for
  this block's defaults. Its pmepr_bound is the bound on the bursts as they are sent.

  Code: of Class I, II or III, with at least 16 subcarriers.

  Cyclic Prefix: None is a quarter of the FFT. The delay spread of the multipath must be shorter
  than the prefix less the roll-off.

  Roll-off: how far symbols overlap. None is a quarter of the prefix. Without it, peaks between
  symbols pass the bound.

  FFT Length: None is twice the code's length. One that the subcarriers nearly fill raises the
  peak between samples, and the transmitter warns of that.

  DC Gap: the empty bins between the two halves. None is 1, if it fits.

  Spacing: more than 1 makes a comb.

  Subcarriers: a list of each subcarrier's bin, counted from DC, in place of gap and spacing.

file_format: 1
