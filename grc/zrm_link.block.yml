id: zrm_link
label: ZRM Link
category: '[ZRM]'
# It sends no faster than the sample rate allows, so a flowgraph needs no Throttle beside it.
flags: [python, throttle]

parameters:
- id: address
  label: Address
  dtype: int
  default: '1'
- id: peer
  label: Peer's Address
  dtype: int
  default: '2'
- id: sample_rate
  label: Sample Rate (S/s)
  dtype: real
  default: 1e6
- id: mcs
  label: MCS
  dtype: raw
  default: None
  hide: part
- id: waveform
  label: Waveform
  dtype: raw
  default: None
  hide: part
- id: max_queue
  label: Queue (bytes)
  dtype: int
  default: '131072'
  category: Advanced
  hide: part
- id: turnaround
  label: Turnaround (s)
  dtype: real
  default: '0'
  category: Advanced
  hide: part
- id: gap
  label: Zeros per Burst (samples)
  dtype: int
  default: '0'
  category: Advanced
  hide: part
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.Link(address, peer, sample_rate, waveform, mcs, max_queue,
    turnaround, gap) and 'string' }
  hide: all

inputs:
- id: data_in
  domain: message
  optional: true
- id: rx
  domain: message

outputs:
- id: data_out
  domain: message
  optional: true
- id: tx
  domain: message
- id: stats
  domain: message
  optional: true

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.link(${address}, ${peer}, ${sample_rate}, ${waveform}, ${mcs}, ${max_queue}, ${turnaround},
    ${gap})

documentation: |-
  One end of a reliable link between two half-duplex stations. Each PDU that goes in at data_in
  comes out of the peer's data_out, once and in order. It is neither encrypted nor authenticated.

  Connect tx to a ZRM Packet Transmitter, and a ZRM Packet Receiver to rx. A Socket PDU or TUNTAP
  PDU block fits data_in and data_out. The port stats and the function stats() give the state, the
  MCS, the SNR that the peer reports, and counters.

  Address: from 0 to 65535. Swap the two addresses at the other station.

  Sample Rate: the radio's. The link times its turns by it.

  MCS: None follows the SNR that the peer reports. A number fixes it.

  Waveform: the transmitter's, if its FFT or cyclic prefix is not the default.

  Queue: a datagram that finds it full is dropped with a warning.

  Turnaround: how long the peer's radio needs after it has transmitted, before it can hear.

  Zeros per Burst: the transmitter's zeros in front and behind, together.

file_format: 1
