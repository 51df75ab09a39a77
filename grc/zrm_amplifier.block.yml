id: zrm_amplifier
label: Amplifier
category: '[ZRM]'
flags: [python]

parameters:
- id: model
  label: Model
  dtype: string
  default: rapp
  options: [rapp, saleh, hard]
  option_labels: [Rapp, Saleh, Hard limit]
- id: backoff_db
  label: Back-off (dB)
  dtype: real
  default: '3.0'
- id: input_power
  label: Input Power
  dtype: real
  default: '1.0'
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
    ${ __import__('gnuradio.zrm').zrm.amplifier(model, backoff_db, input_power, smoothness) and
    'string' }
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
  make: >-
    zrm.amplifier(${model}, ${backoff_db}, ${input_power}, ${smoothness})
  callbacks:
  - set_backoff_db(${backoff_db})

documentation: |-
  A power amplifier with a gain of 1 for small signals.

  Model: Rapp is solid-state; Saleh is a travelling-wave tube, which also rotates the phase
  (AM/PM).

  Back-off: how far over Input Power the output saturates. It can change while running, also by a
  number on the port "backoff".

  Input Power: the mean power of your signal. It is not measured.

file_format: 1
