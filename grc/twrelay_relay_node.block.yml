id: twrelay_relay_node
label: Relay Node
category: '[Two-Way Relay]/Nodes'
flags: [python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings
- id: method
  label: Method
  dtype: string
  default: direct
  options: [direct, none]
  option_labels: [Direct, None]

inputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ settings.subcarriers }
  multiplicity: ${ settings.antennas[1] }

outputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ settings.subcarriers }
  multiplicity: ${ settings.antennas[1] }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.relay_node(${settings}, ${method})
  callbacks:
  - set_method(${method})

documentation: |-
  A whole relay: receiver, scheduler, controller, relay matrix and transmitter.

  Method: the precoder design. It can be changed while the flowgraph runs.

file_format: 1
