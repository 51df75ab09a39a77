id: zrm_coset_encoder
label: Coset Encoder
category: '[ZRM]'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code if 'code' in dir() else 'standard'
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
    ${ __import__('gnuradio.zrm').zrm.coset_encoder(code, packed, length_tag) and 'string' }
  hide: all

inputs:
- label: bits
  domain: stream
  dtype: byte
- id: code
  domain: message
  optional: true

outputs:
- label: words
  domain: stream
  dtype: byte
  vlen: ${ zrm.Code(code).length }

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.coset_encoder(${code}, ${packed}, ${length_tag})
  callbacks:
  - set_code(${code})

cpp_templates:
  includes: ['#include <gnuradio/zrm/coset_encoder.h>']
  declarations: gr::zrm::coset_encoder::sptr ${id};
  make: |-
    <%! from gnuradio.zrm._core import cpp_source as cpp %>\
    this->${id} = gr::zrm::coset_encoder::make(${cpp.code(code())}, ${cpp.flag(packed())},
    ${cpp.text(length_tag())});
  link: ['gnuradio::gnuradio-zrm']
  packages: [gnuradio-zrm]

documentation: |-
  Turns code.bits bits, one to a byte, into a word of code.length symbols from 0 to q - 1.

  A tag on any of a word's bits moves to that word.

  Code: the ID of a ZRM Code block, or text in quotes such as "III:m=5,q=4,k=1". By default it is
  the block with the ID "code", or the standard code if there is none. It can change to one of the
  same length while running, also by its text on the port "code". The first word of the new code
  gets a tag, which the mapper and the decoder follow.

  Packed Bytes: eight bits to a byte, so that a File Source connects directly.

  Length Tag: pads each tagged packet to whole words, and makes the tag count words. Give the
  decoder the same name, and it gives back exactly what went in.

file_format: 1
