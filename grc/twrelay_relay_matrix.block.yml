id: twrelay_relay_matrix
label: Relay Matrix
category: '[Two-Way Relay]/Data Path'
flags: [python]

parameters:
- id: matrix
  label: Relay matrix Ar
  dtype: raw
  default: '[[1, 0], [0, 1]]'

inputs:
- label: 'y'
  domain: stream
  dtype: complex
  vlen: ${ len(matrix) if numpy.ndim(matrix) == 3 else 1 }
  multiplicity: ${ numpy.shape(matrix)[-1] }
- id: design
  domain: message
  optional: true

outputs:
- label: x
  domain: stream
  dtype: complex
  vlen: ${ len(matrix) if numpy.ndim(matrix) == 3 else 1 }
  multiplicity: ${ numpy.shape(matrix)[-2] }

asserts:
- ${ numpy.ndim(matrix) in (2, 3) and numpy.size(matrix) > 0 }
- ${ numpy.isfinite(matrix).all() }
- ${ numpy.shape(matrix)[-2] == numpy.shape(matrix)[-1] }

templates:
  imports: |-
    import numpy
    from gnuradio import twrelay
  make: twrelay.relay_matrix(${matrix})
  callbacks:
  - set_matrix(${matrix})

documentation: |-
  x = Ar y: maps what the relay's M antennas received to what they send. Ar is (M, M) or (K, M, M).

  Type a matrix as nested lists, one list a row, or as a NumPy expression such as numpy.eye(2). Its shape sets the ports. With a leading axis of K matrices, items are vectors of K subcarriers. Values may change while the flowgraph runs; shapes may not.

  A twr_relay tag on the first input, holding a c32 vector in C order, replaces Ar from exactly its item. A malformed tag is logged and ignored. Any other tag on an input goes to the output at the same position, if there is one.

  design: takes Ar from a Controller that is fed by a CSI Source. Inside a node, leave it open: the tags do that there.

file_format: 1
