id: zrm_amplifier
label: Amplifier
category: '[ZRM]'
flags: [python, cpp]

parameters:
- id: model
  label: Model
  dtype: string
  default: rapp
  options: [rapp, saleh, hard, measured]
  option_labels: [Rapp, Saleh, Hard limit, Measured]
- id: file
  label: Amplifier File
  dtype: file_open
  hide: ${ 'none' if model == 'measured' else 'all' }
- id: backoff_db
  label: Back-off (dB)
  dtype: real
  default: '3.0'
  hide: ${ 'all' if model == 'measured' else 'none' }
- id: input_power
  label: Input Power (0 measures)
  dtype: real
  default: '1.0'
  hide: ${ 'all' if model == 'measured' else 'none' }
- id: smoothness
  label: Rapp Smoothness
  dtype: real
  default: '2.0'
  category: Advanced
  hide: part
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.amplifier(file if model == 'measured' else model,
    backoff_db, input_power, smoothness) and 'string' }
  hide: all

inputs:
- domain: stream
  dtype: complex
- id: backoff
  domain: message
  optional: true

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import zrm
  make: |-
    % if model() == 'measured':
    zrm.amplifier(${file})
    % else:
    zrm.amplifier(${model}, ${backoff_db}, ${input_power}, ${smoothness})
    % endif
  callbacks:
  - set_backoff_db(${ 0 if model() == 'measured' else backoff_db })

cpp_templates:
  includes: ['#include <gnuradio/zrm/amplifier.h>']
  declarations: gr::zrm::amplifier::sptr ${id};
  make: |-
    <%! from gnuradio.zrm._core import amplifier_curve, cpp_source as cpp %>\
    % if model() == 'measured':
    this->${id} = gr::zrm::amplifier::make_measured(${amplifier_curve.cpp_points(file())});
    % else:
    this->${id} = gr::zrm::amplifier::make(${cpp.text(model())}, ${backoff_db()}, ${input_power()},
    ${smoothness()});
    % endif
  link: ['gnuradio::gnuradio-zrm']
  packages: [gnuradio-zrm]

documentation: |-
  A power amplifier with a gain of 1 for small signals.

  Model: Rapp is solid-state; Saleh is a travelling-wave tube, which also rotates the phase
  (AM/PM). Measured plays the file that `zrm amplifier` wrote, at the levels that it was measured
  at.

  Back-off: how far over Input Power the output saturates. It can change while running, also by a
  number on the port "backoff".

  Input Power: the mean power of your signal. With 0, the block measures it, idle zeros left out.
  After a Predistorter give a number, since that changes the mean.

file_format: 1
