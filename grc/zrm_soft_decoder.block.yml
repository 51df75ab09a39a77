id: zrm_soft_decoder
label: Soft Decoder
category: '[ZRM]'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code if 'code' in dir() else 'standard'
- id: soft
  label: Output
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Bits, LLRs]
- id: noise_variance
  label: Noise Variance
  dtype: real
  default: '1.0'
  hide: ${ 'none' if soft else 'part' }
- id: list_size
  label: List Size
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: packed
  label: Packed Bytes
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: length_tag
  label: Length Tag
  dtype: string
  default: ''
  hide: ${ 'none' if length_tag else 'part' }
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.soft_decoder(code, list_size, soft, noise_variance, packed,
    length_tag) and 'string' }
  hide: all

inputs:
- label: subcarriers
  domain: stream
  dtype: complex
  vlen: ${ zrm.Code(code).length }
- label: gains
  domain: stream
  dtype: complex
  vlen: ${ zrm.Code(code).length }
  optional: true
- id: code
  domain: message
  optional: true

outputs:
- label: bits
  domain: stream
  dtype: ${ 'float' if soft else 'byte' }
- label: reliability
  domain: stream
  dtype: float
  optional: true

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.soft_decoder(${code}, ${list_size}, ${soft}, ${noise_variance}, ${packed}, ${length_tag})
  callbacks:
  - set_code(${code})
  - set_noise_variance(${noise_variance})

cpp_templates:
  includes: ['#include <gnuradio/zrm/soft_decoder.h>']
  declarations: gr::zrm::soft_decoder::sptr ${id};
  make: |-
    <%! from gnuradio.zrm._core import cpp_source as cpp %>\
    this->${id} = gr::zrm::soft_decoder::make(${cpp.code(code())}, ${list_size() or 0},
    ${cpp.flag(soft())}, ${noise_variance}, ${cpp.flag(packed())}, ${cpp.text(length_tag())});
  callbacks:
  - set_noise_variance(${noise_variance})
  link: ['gnuradio::gnuradio-zrm']
  packages: [gnuradio-zrm]

documentation: |-
  Finds the likeliest word for each vector of subcarriers. The optional input "gains" takes the
  channel's gain on each subcarrier. A subcarrier that is zero or not a number is an erasure.

  Output: bits, one to a byte, or their LLRs as floats, positive for 1 as gr-fec wants them. The
  optional output "reliability" gives the probability that each word is right.

  Noise Variance: the noise power on subcarriers of amplitude 1. Bits do not depend on it. While
  running, a value that is not positive is ignored with a warning.

  List Size: None matches maximum likelihood up to 64 subcarriers. Longer codes gain from more.

  Packed Bytes and Length Tag: set them as in the encoder.

  Code: the ID of a ZRM Code block, or text in quotes such as "III:m=5,q=4,k=1". By default it is
  the block with the ID "code", or the standard code if there is none. It follows the encoder's
  changes.

file_format: 1
