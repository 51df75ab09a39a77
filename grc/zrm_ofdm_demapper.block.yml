id: zrm_ofdm_demapper
label: OFDM Demapper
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
# Companion shows an error in a dtype with its reason, and one in an assert without.
# It reads a new block's dtypes before its imports.
- id: check
  label: Settings
  dtype: >-
    ${ __import__('gnuradio.zrm').zrm.ofdm_demapper(code, fft_len, dc_gap, spacing, carriers,
    keep_bound, shift, scale) and 'string' }
  hide: all

inputs:
- label: bins
  domain: stream
  dtype: complex
  vlen: ${ zrm.ofdm_mapper(code, fft_len, dc_gap, spacing, carriers, False).fft_len() }

outputs:
- label: subcarriers
  domain: stream
  dtype: complex
  vlen: ${ zrm.Code(code).length }

templates:
  imports: from gnuradio import zrm
  make: >-
    zrm.ofdm_demapper(${code}, ${fft_len}, ${dc_gap}, ${spacing}, ${carriers}, ${keep_bound},
    ${shift}, ${scale})

cpp_templates:
  includes: ['#include <gnuradio/zrm/ofdm_demapper.h>']
  declarations: gr::zrm::ofdm_demapper::sptr ${id};
  make: |-
    <%! from gnuradio.zrm._core import cpp_source as cpp %>\
    this->${id} = gr::zrm::ofdm_demapper::make(${cpp.code(code())},
    ${cpp.layout(fft_len(),dc_gap(),spacing(),carriers(),keep_bound())}, ${cpp.flag(shift())},
    ${scale()});
  link: ['gnuradio::gnuradio-zrm']
  packages: [gnuradio-zrm]

documentation: |-
  Takes each word's subcarriers out of a forward FFT's vector. Give it the mapper's layout.

  Scale: multiplies the subcarriers. For true LLRs, make their amplitude 1.

  FFT Length: None is twice the code's length.

  DC Gap: the empty bins between the two halves. None is 1, if it fits.

  Spacing: more than 1 makes a comb.

  Subcarriers: a list of each subcarrier's bin, counted from DC, in place of gap and spacing.

  Keep PMEPR Bound: refuses layouts under which the bound fails, such as a hole off centre.

  Shift: DC is in the middle of the vector. It must match the FFT's Shift.

  Code: the ID of a ZRM Code block, or text in quotes such as "III:m=5,q=4,k=1". By default it is
  the block with the ID "code", or the standard code if there is none. Only its length matters
  here.

file_format: 1
