id: variable_zrm_fec_decoder_def
label: ZRM Decoder Definition
category: '[ZRM]'
flags: [show_id, python]

parameters:
- id: code
  label: Code
  dtype: raw
  default: code if 'code' in dir() else 'standard'
- id: frame_bits
  label: Frame Bits
  dtype: int
  default: '0'
- id: list_size
  label: List Size
  dtype: raw
  default: None
  hide: part
- id: ndim
  label: Parallelism
  dtype: enum
  default: '0'
  options: ['0', '1', '2']
- id: dim1
  label: Dimension 1
  dtype: int
  default: '1'
  hide: ${ 'none' if int(ndim) >= 1 else 'all' }
- id: dim2
  label: Dimension 2
  dtype: int
  default: '1'
  hide: ${ 'none' if int(ndim) >= 2 else 'all' }

value: >-
  ${ zrm.fec_decoder(code, frame_bits, list_size) }

templates:
  imports: from gnuradio import zrm
  var_make: |-
    self.${id} = ${id} = ${'[' * int(ndim)}zrm.fec_decoder(${code}, ${frame_bits}, ${list_size})\
    % for size in [dim1, dim2][:int(ndim)][::-1]:
     for _ in range(${size})]\
    % endfor

documentation: |-
  A coset code with q = 2 or 4 as a gr-fec decoder object. Give its ID to the stock FEC Extended,
  Tagged or Async Decoder, or to the BER Curve Generator.

  The coded bits are each word's symbols, for q = 4 in Gray code. BPSK or a Gray-coded QPSK on the
  subcarriers so keeps the PMEPR bound.

  Code: the ID of a ZRM Code block, or text in quotes such as "III:m=5,q=4,k=1". By default it is
  the block with the ID "code", or the standard code if there is none.

  Frame Bits: each frame is padded with zeros to whole words. 0 is one word, and many words run
  faster. In the tagged and async wrappers, a packet of this length comes back exactly, and others
  with zeros up to a whole word. Leave a word of room in their MTU.

  Leave the wrapper's Puncture Pattern at '11', which means none. Any other is for decoders that
  take bytes, and this one takes floats.

  Parallelism: 1 gives a list of objects, as the BER Curve Generator needs, and 2 a list of lists.

file_format: 1
