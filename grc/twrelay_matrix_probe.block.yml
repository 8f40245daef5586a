id: twrelay_matrix_probe
label: Matrix Probe
category: '[Two-Way Relay]/Instruments'
flags: [python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings
- id: matrix
  label: Matrix
  dtype: enum
  default: ar
  options: [h1, h2, g1, g2, a1, a2, ar]
  option_labels: [H1 (csi), H2 (csi), G1 (csi), G2 (csi), A1 (design), A2 (design), Ar (design)]
- id: view
  label: View
  dtype: enum
  options: [singular values, magnitudes, phases]
  option_labels: [Singular values (dB), Magnitudes (dB), Phases (degrees)]
- id: seconds
  label: Update period (s)
  dtype: real
  default: '0.1'
  hide: part

asserts:
- ${ hasattr(settings, 'antennas') }
- ${ seconds >= 0 }

inputs:
- id: in
  domain: message

outputs:
- domain: stream
  dtype: float
  vlen: ${ settings.subcarriers }
  multiplicity: ${ (min if view == 'singular values' else int.__mul__)(*((settings.antennas * 2)['1r2'.index(matrix[1])], settings.most_streams if matrix in ('a1', 'a2') else settings.antennas[1])) }

templates:
  imports: from gnuradio import twrelay
  make: twrelay.matrix_probe(${settings}, '${matrix}', '${view}', ${seconds})

documentation: |-
  Turns a matrix in the relay's messages into vectors over the subcarriers, for a QT GUI Vector Sink
  or any other. Connect it to csi or design of a Relay Node, or to csi or applied of a Relay Scheduler.

  View: an output for each singular value, the largest first, or for each entry, row by row.

  Each update is two equal vectors, since the Vector Sink draws only every second one.

file_format: 1
