id: zrm_coset_encoder
label: Coset Encoder
category: '[ZRM]'
flags: [python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.coset_encoder(code) and 'string' }
  hide: all

inputs:
- label: bits
  domain: stream
  dtype: byte

outputs:
- label: words
  domain: stream
  dtype: byte
  vlen: ${ zrm.Code(code).length }

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.coset_encoder(${code})

documentation: |-
  Turns code.bits bits, one to a byte, into a word of code.length symbols from 0 to q - 1.

  A tag on any of a word's bits moves to that word.

file_format: 1
