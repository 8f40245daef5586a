id: twrelay_mmse_decoder
label: MMSE Decoder
category: '[Two-Way Relay]/Data Path'
flags: [python]

parameters:
- id: channel
  label: Channel F
  dtype: raw
  default: '[[1, 0], [0, 1]]'
- id: noise_cov
  label: Noise covariance C
  dtype: raw
  default: '[[0.01, 0], [0, 0.01]]'
- id: source
  label: Source
  dtype: int
  default: '1'
  options: [1, 2]
  hide: part

inputs:
- label: 'y'
  domain: stream
  dtype: complex
  vlen: ${ len(channel) if numpy.ndim(channel) == 3 else 1 }
  multiplicity: ${ numpy.shape(channel)[-2] }
- id: design
  domain: message
  optional: true

outputs:
- label: s
  domain: stream
  dtype: complex
  vlen: ${ len(channel) if numpy.ndim(channel) == 3 else 1 }
  multiplicity: ${ numpy.shape(channel)[-1] }

asserts:
- ${ source in (1, 2) }
- ${ numpy.ndim(channel) in (2, 3) and numpy.size(channel) > 0 }
- ${ numpy.isfinite(channel).all() }
- ${ numpy.ndim(noise_cov) in (2, 3) and numpy.size(noise_cov) > 0 }
- ${ numpy.isfinite(noise_cov).all() }
- ${ numpy.shape(noise_cov)[-2:] == (numpy.shape(channel)[-2],) * 2 }
- ${ numpy.shape(noise_cov)[:-2] in ((), numpy.shape(channel)[:-2]) }

templates:
  imports: |-
    import numpy
    from gnuradio import twrelay
  make: twrelay.mmse_decoder(${channel}, ${noise_cov}, source=${source})
  callbacks:
  - set_channel(${channel})
  - set_noise_cov(${noise_cov})

documentation: |-
  s = F^H (F F^H + C)^-1 y: estimates the partner's d streams from N antennas. F is (N, d) or (K, N, d); C is (N, N) or (K, N, N). Either may be singular. A zero column of F gives a stream of zeros.

  Type a matrix as nested lists, one list a row, or as a NumPy expression such as numpy.eye(2). Its shape sets the ports. With a leading axis of K matrices, items are vectors of K subcarriers. Values may change while the flowgraph runs; shapes may not.

  The tags twr_channel and twr_noise_cov on the first input, each holding a c32 vector in C order, replace F and C from exactly their item. A malformed tag is logged and ignored. Any other tag on an input goes to the output at the same position, if there is one.

  design: takes F and C from a Controller that is fed by a CSI Source. Source says whose, 1 or 2. Inside a node, leave it open: the tags do that there.

file_format: 1
