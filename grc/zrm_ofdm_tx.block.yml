id: zrm_ofdm_tx
label: ZRM Packet Transmitter
category: '[ZRM]'
flags: [python, cpp]

parameters:
- id: waveform
  label: Code or Waveform
  dtype: raw
  default: code if 'code' in dir() else 'standard'
- id: mcs
  label: MCS
  dtype: raw
  default: None
  options: ["None", "0", "1", "2", "3", "4", "5", "6", "7", "8"]
  option_labels: ["The waveform's own", "0 (most robust)", "1", "2 (start here)", "3", "4", "5",
    "6", "7", "8 (fastest)"]
- id: source
  label: Input
  dtype: enum
  default: pdus
  options: [pdus, stream]
  option_labels: [PDUs, Byte stream]
- id: packet_size
  label: Packet Size (bytes)
  dtype: int
  default: '1000'
  hide: ${ 'none' if source == 'stream' else 'all' }
- id: peak
  label: Peak Amplitude
  dtype: real
  default: '0.7'
- id: length_tag
  label: Length Tag
  dtype: string
  default: packet_len
- id: pad_front
  label: Zeros in Front (samples)
  dtype: int
  default: '0'
  category: Advanced
  hide: part
- id: pad_back
  label: Zeros Behind (samples)
  dtype: int
  default: '0'
  category: Advanced
  hide: part
- id: pad_multiple
  label: Pad to a Multiple of
  dtype: int
  default: '1'
  category: Advanced
  hide: part
- id: max_queue
  label: Queue (PDUs)
  dtype: int
  default: '1024'
  category: Advanced
  hide: part
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.ofdm_tx(waveform, peak, length_tag, pad_front, pad_back,
    pad_multiple, max_queue, packet_size, mcs) and 'string' }
  hide: all

inputs:
- id: pdus
  domain: message
  optional: true
  hide: ${ source != 'pdus' }
- label: bytes
  domain: stream
  dtype: byte
  hide: ${ source != 'stream' }
- id: mcs
  domain: message
  optional: true
- id: code
  domain: message
  optional: true

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.ofdm_tx(${waveform}, ${peak}, ${length_tag}, ${pad_front}, ${pad_back}, ${pad_multiple},
    ${max_queue}, ${packet_size}, ${mcs})
  callbacks:
  - set_peak(${peak})
  - set_mcs(${mcs})

cpp_templates:
  includes: ['#include <gnuradio/zrm/ofdm_tx.h>']
  declarations: gr::zrm::ofdm_tx::sptr ${id};
  make: |-
    <%! from gnuradio.zrm._core import cpp_source as cpp %>\
    this->${id} = gr::zrm::ofdm_tx::make(${cpp.waveform(waveform())},
    {static_cast<float>(${peak}), ${cpp.text(length_tag())}, ${pad_front()}, ${pad_back()},
    ${pad_multiple()}, ${max_queue()}, ${packet_size()}, ${cpp.optional(mcs())}});
  callbacks:
  - set_peak(${peak})
  link: ['gnuradio::gnuradio-zrm']
  packages: [gnuradio-zrm]

documentation: |-
  Turns each packet of up to 8191 bytes into a burst, tagged tx_sob, tx_eob and with its length.
  Nothing comes out between bursts.

  Code or Waveform: leave it, or give the ID of a ZRM Waveform. The default takes the ZRM Code whose
  ID is "code" if there is one, and otherwise the standard code.

  MCS: the modulation and coding scheme of burst format 2. Start with 2; "zrm codes --mcs" lists
  each one's rate and SNR. It can change while running, also by a number on the port "mcs". With a
  plain code, "The waveform's own" is burst format 1, which needs more power.

  Input: PDUs may carry tx_time, mcs, sequence and end_of_file. Those that find the queue full are
  dropped with a warning. A byte stream waits instead, so use that for a file.

  Packet Size: 0 cuts the byte stream at its length tags.

  Peak Amplitude: no sample passes it, and a slider at 0 mutes. The mean power is its square over
  the code's PMEPR bound, which is 2 up to MCS 4, 4 for MCS 5 and 6, and 8 for MCS 7 and 8.

  tx_time: only a USRP sink honours it. A PDU that is too late for one is dropped with a warning.

  Length Tag: give the USRP sink the same name, or none at all.

  Zeros: they count in the burst's length. A HackRF sends only whole buffers, so for one, pad to a
  multiple of 131072.

file_format: 1
