id: zrm_ofdm_rx
label: ZRM Packet Receiver
category: '[ZRM]'
flags: [python, cpp]

parameters:
- id: waveform
  label: Code or Waveform
  dtype: raw
  default: code if 'code' in dir() else 'standard'
- id: max_offset
  label: Largest CFO (bins)
  dtype: real
  default: '4.0'
- id: sample_rate
  label: Sample Rate (S/s)
  dtype: real
  default: '0'
  category: Advanced
  hide: part
- id: retries
  label: Retries
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: threads
  label: Threads
  dtype: int
  default: '1'
  category: Advanced
  hide: part
- id: realtime
  label: Real Time
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: front_end
  label: Front End
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
  category: Advanced
  hide: part
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.ofdm_rx(waveform, max_offset, retries, sample_rate, threads,
    realtime) and 'string' }
  hide: all

inputs:
- domain: stream
  dtype: complex

outputs:
- id: pdus
  domain: message
  optional: true
- id: carriers
  domain: message
  optional: true
- id: stats
  domain: message
  optional: true
- label: bytes
  domain: stream
  dtype: byte
  optional: true
- id: busy
  domain: message
  optional: true

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.ofdm_rx(${waveform}, ${max_offset}, ${retries}, ${sample_rate}, ${threads}, ${realtime},
    ${front_end})

cpp_templates:
  includes: ['#include <gnuradio/zrm/ofdm_rx.h>']
  declarations: gr::zrm::ofdm_rx::sptr ${id};
  make: |-
    <%! from gnuradio.zrm._core import cpp_source as cpp %>\
    this->${id} = gr::zrm::ofdm_rx::make(${cpp.waveform(waveform())}, {${max_offset()},
    ${'gr::zrm::rx_options().retries' if retries() is None else retries()},
    ${float(sample_rate())},
    ${threads()}, ${cpp.flag(realtime())}, ${cpp.flag(front_end())}});
  link: ['gnuradio::gnuradio-zrm']
  packages: [gnuradio-zrm]

documentation: |-
  Finds bursts at any level, and sends each payload whose CRC holds as a PDU, with its sequence,
  end_of_file, code, format_version, mcs, evm_db, offset, arrival, snr_db, frequency_offset,
  channel, retries and rx_time. Each header names its payload's code, so only the length of this
  block's code matters.

  The port "carriers" suits a Constellation Sink of type Complex Message. The port "stats" and the
  function counters() say what became of each burst, and a lost one gets a warning. The port "busy"
  gives true when a burst or another signal takes the channel, and false when it is free again.

  Largest CFO: the carrier frequency offset to search. A bin is the sample rate over the FFT
  length.

  Sample Rate: for times and hertz. 0 leaves it to the radio's rx_rate tags.

  Retries: candidates to try when a CRC fails (CRC-aided list decoding). Each has a chance of
  2^-32 to pass a wrong packet. None is the library's default.

  The output "bytes" has the payloads as a stream, tagged packet_len. After a hole, the next byte
  has a tag missing_packets.

  It takes both burst formats and every MCS unasked.

  Front End: removes tones, neighbours, impulses and gain steps. The counters say what it found,
  and docs/interference.md how.

  Threads: how many decode payloads, which is most of the work on a weak signal.

  Real Time: set it behind a radio. A receiver that falls behind then gives the hardest bursts up
  early, so that no samples are lost.

file_format: 1
