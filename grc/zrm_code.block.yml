id: variable_zrm_code
label: ZRM Code
category: '[ZRM]'
flags: [show_id, python, cpp]

parameters:
- id: text
  label: Code
  dtype: string
  default: II:m=5,q=4
# Companion's C++ generator wants this of every variable. The blocks write out the whole setting.
- id: value
  label: Unused
  dtype: string
  default: ''
  hide: all

value: >-
  ${ zrm.Code(text) }

templates:
  imports: from gnuradio import zrm
  var_make: >-
    self.${id} = ${id} = zrm.Code(${text})

cpp_templates:
  includes: ['#include <string>']
  var_make: |-
    <%! from gnuradio.zrm._core import cpp_source as cpp %>\
    ${id} = ${cpp.text(text())};

documentation: |-
  One of Schmidt and Finger's codes, which are cosets of a Reed-Muller code over the integers
  modulo q (ZRM). Declare it once, and give its ID to the other blocks. Their vector lengths
  follow from it, and your own blocks can use code.length, code.bits and code.pmepr_bound.

  Code: a profile (robust, standard, brisk or fast), or text such as III:m=6,q=4,k=1. That is
  Class I, II, III or ZRM, with 2^m subcarriers of q-ary PSK, and a peak-to-mean envelope power
  ratio (PMEPR, the PAPR of the complex envelope) of at most 2^(k+1). The command "zrm codes"
  lists the choices.

file_format: 1
