id: zrm_ofdm_mapper
label: OFDM Mapper
category: '[ZRM]'
flags: [python, cpp]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code if 'code' in dir() else 'standard'
- id: fft_len
  label: FFT Length
  dtype: raw
  default: None
- id: scale
  label: Scale
  dtype: real
  default: '1.0'
- id: dc_gap
  label: DC Gap (bins)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: spacing
  label: Spacing (bins)
  dtype: int
  default: '1'
  category: Advanced
  hide: part
- id: carriers
  label: Subcarriers (bins)
  dtype: raw
  default: None
  category: Advanced
  hide: part
- id: keep_bound
  label: Keep PMEPR Bound
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: Advanced
  hide: part
- id: shift
  label: Shift
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: Advanced
  hide: part
- id: complementary_set
  label: Complementary Set
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'none' if complementary_set else 'part' }
- id: length_tag
  label: Length Tag
  dtype: string
  default: ''
  hide: ${ 'part' if complementary_set else 'all' }
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.ofdm_mapper(code, fft_len, dc_gap, spacing, carriers,
    keep_bound, shift, scale, complementary_set, length_tag) and 'string' }
  hide: all

inputs:
- label: words
  domain: stream
  dtype: byte
  vlen: ${ zrm.Code(code).length }
- id: code
  domain: message
  optional: true

outputs:
- label: bins
  domain: stream
  dtype: complex
  vlen: ${ zrm.ofdm_mapper(code, fft_len, dc_gap, spacing, carriers, False).fft_len() }

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.ofdm_mapper(${code}, ${fft_len}, ${dc_gap}, ${spacing}, ${carriers}, ${keep_bound},
    ${shift}, ${scale}, ${complementary_set}, ${length_tag})
  callbacks:
  - set_code(${code})

cpp_templates:
  includes: ['#include <gnuradio/zrm/ofdm_mapper.h>']
  declarations: gr::zrm::ofdm_mapper::sptr ${id};
  make: |-
    <%! from gnuradio.zrm._core import cpp_source as cpp %>\
    this->${id} = gr::zrm::ofdm_mapper::make(${cpp.code(code())},
    ${cpp.layout(fft_len(),dc_gap(),spacing(),carriers(),keep_bound())}, ${cpp.flag(shift())},
    ${scale()}, ${cpp.flag(complementary_set())}, ${cpp.text(length_tag())});
  link: ['gnuradio::gnuradio-zrm']
  packages: [gnuradio-zrm]

documentation: |-
  Puts each word on its subcarriers, in a vector for a reverse FFT.

  Scale: each subcarrier's amplitude. code.length ** -0.5 gives a mean power of 1 after the FFT.

  Complementary Set: sends each word as the 2^(k+1) symbols of its set, whose powers sum flat.

  FFT Length: None is twice the code's length.

  DC Gap: the empty bins between the two halves. None is 1, if it fits.

  Spacing: more than 1 makes a comb.

  Subcarriers: a list of each subcarrier's bin, counted from DC, in place of gap and spacing.

  Keep PMEPR Bound: refuses layouts under which the bound fails, such as a hole off centre.

  Shift: DC is in the middle of the vector. It must match the FFT's Shift.

  Length Tag: with a complementary set, this tag's value grows to count symbols.

  Code: the ID of a ZRM Code block, or text in quotes such as "III:m=5,q=4,k=1". By default it is
  the block with the ID "code", or the standard code if there is none. It follows the encoder's
  changes.

file_format: 1
