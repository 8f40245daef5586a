id: twrelay_source_precoder
label: Source Precoder
category: '[Two-Way Relay]/Data Path'
flags: [python]

parameters:
- id: matrix
  label: Precoder A
  dtype: raw
  default: '[[1, 0], [0, 1]]'
- id: source
  label: Source
  dtype: int
  default: '1'
  options: [1, 2]
  hide: part

inputs:
- label: s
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
- ${ source in (1, 2) }
- ${ numpy.ndim(matrix) in (2, 3) and numpy.size(matrix) > 0 }
- ${ numpy.isfinite(matrix).all() }

templates:
  imports: |-
    import numpy
    from gnuradio import twrelay
  make: twrelay.source_precoder(${matrix}, source=${source})
  callbacks:
  - set_matrix(${matrix})

documentation: |-
  x = A s: maps a source's d streams to its N antennas. A is (N, d) or (K, N, d). An unused stream is a zero column.

  Type a matrix as nested lists, one list a row, or as a NumPy expression such as numpy.eye(2). Its shape sets the ports. With a leading axis of K matrices, items are vectors of K subcarriers. Values may change while the flowgraph runs; shapes may not.

  A twr_precoder tag on the first input, holding a c32 vector in C order, replaces A from exactly its item. A malformed tag is logged and ignored. Any other tag on an input goes to the output at the same position, if there is one.

  design: takes A from a Controller that is fed by a CSI Source. Source says whose, 1 or 2. Inside a node, leave it open: the tags do that there.

file_format: 1
