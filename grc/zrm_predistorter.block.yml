id: zrm_predistorter
label: Predistorter
category: '[ZRM]'
flags: [python, cpp]

parameters:
- id: source
  label: Amplifier From
  dtype: enum
  default: expression
  options: [file, expression]
  option_labels: [File, Expression]
  hide: part
- id: file
  label: Amplifier File
  dtype: file_open
  hide: ${ 'none' if source == 'file' else 'all' }
- id: amplifier
  label: Amplifier
  dtype: raw
  default: "'rapp'"
  hide: ${ 'all' if source == 'file' else 'none' }
- id: peak
  label: Peak
  dtype: real
  default: '0'
- id: enabled
  label: Enabled
  dtype: bool
  default: 'True'
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.predistorter(file if source == 'file' else amplifier, peak)
    and 'string' }
  hide: all

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.predistorter(${ file if source == 'file' else amplifier }, ${peak}, ${enabled})
  callbacks:
  - set_amplifier(${ file if source == 'file' else amplifier })
  - set_peak(${peak})
  - set_enabled(${enabled})

cpp_templates:
  includes: ['#include <gnuradio/zrm/predistorter.h>']
  declarations: gr::zrm::predistorter::sptr ${id};
  make: |-
    <%! from gnuradio.zrm._core.amplifier_curve import cpp_points %>\
    this->${id} = gr::zrm::predistorter::make(
    ${cpp_points(file() if source == 'file' else amplifier())}, ${peak()}, ${int(enabled())});
  link: ['gnuradio::gnuradio-zrm']
  packages: [gnuradio-zrm]

documentation: |-
  Undoes an amplifier's AM/AM and AM/PM. Put it last before the radio. Its output is several times
  as wide as the signal, so use a waveform with four times the usual FFT and sample rate, such as
  zrm.Waveform(mcs=2, fft_len=256). Tags pass through.

  Amplifier: the file that `zrm amplifier` wrote, or an expression such as
  zrm.AmplifierCurve.of_model('saleh', saturation=0.5). A model's name alone saturates at 1.

  Peak: give the Packet Transmitter's, and give both the one that `zrm amplifier` printed. No
  sample that leaves passes it. With 0, predistorter and amplifier together have a gain of 1, as far
  as the amplifier reaches.

  Enabled: while it is off, the block copies its input. All settings can change while running.

file_format: 1
