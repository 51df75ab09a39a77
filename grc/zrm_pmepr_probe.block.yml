id: zrm_pmepr_probe
label: PMEPR Probe
category: '[ZRM]'
flags: [python, cpp]

parameters:
- id: mode
  label: Input
  dtype: string
  default: samples
  options: [samples, carriers]
  option_labels: [Samples, Subcarrier vectors]
- id: length
  label: Length (samples or bins)
  dtype: int
  default: '80'
- id: bound
  label: Bound (linear)
  dtype: real
  default: '0'
- id: report_every
  label: Report Every (readings)
  dtype: int
  default: '1000'
  category: Advanced
  hide: part
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.pmepr_probe(length, mode, bound, report_every) and
    'string' }
  hide: all

inputs:
- domain: stream
  dtype: complex
  vlen: ${ length if mode == 'carriers' else 1 }

outputs:
- domain: stream
  dtype: float
  optional: true
- id: stats
  domain: message
  optional: true

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.pmepr_probe(${length}, ${mode}, ${bound}, ${report_every})
  callbacks:
  - set_bound(${bound})

cpp_templates:
  includes: ['#include <gnuradio/zrm/pmepr_probe.h>']
  declarations: gr::zrm::pmepr_probe::sptr ${id};
  make: |-
    <%! from gnuradio.zrm._core import cpp_source as cpp %>\
    this->${id} = gr::zrm::pmepr_probe::make(${length()}, ${cpp.text(mode())}, ${bound()},
    ${report_every()});
  link: ['gnuradio::gnuradio-zrm']
  packages: [gnuradio-zrm]

documentation: |-
  Measures the peak-to-mean envelope power ratio (PMEPR), which is the PAPR of the complex
  envelope, between the samples too, to 0.01 dB. The output has one linear reading for each vector
  or window. The port "stats" sends a dictionary of count, max, max_db, bound, over_bound,
  levels_db and ccdf.

  Input: plain samples of any waveform are measured Length at a time, against the mean of the
  whole stream; idle zeros do not count. Vectors of Length bins, lowest frequency first, are each
  measured against their own mean.

  Bound: readings over it are counted. 0 is none. For subcarrier vectors use code.pmepr_bound.
  After the Packet Transmitter use its waveform's, as in zrm.Waveform(code).pmepr_bound.

file_format: 1
