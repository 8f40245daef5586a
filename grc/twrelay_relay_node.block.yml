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
  options: [direct, iterative, parallel, parallel-uniform, selection, relay-zf, relay-mmse, none]
  option_labels: [Direct, Iterative (Algorithm 1), Parallel (Algorithm 2), 'Parallel, uniform power',
    Antenna selection (Algorithm 3), Relay-only ZF, Relay-only MMSE, None]
- id: balance
  label: Balance streams
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: method_options
  label: Options
  dtype: raw
  default: '{}'
  hide: part

asserts:
- ${ method not in ('parallel', 'parallel-uniform') or settings.antennas[0] == settings.antennas[1] }
- ${ method not in ('relay-zf', 'relay-mmse') or settings.antennas[1] >= 2 * settings.antennas[0] }
- ${ method != 'selection' or settings.ports == 1 }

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
    twrelay.relay_node(${settings}, ${method}, balance=${balance}, **${method_options})
  callbacks:
  - set_method(${method}, balance=${balance}, **${method_options})

documentation: |-
  A whole relay: receiver, scheduler, controller, relay matrix and transmitter.

  Method: the precoder design. It can be changed while the flowgraph runs. Algorithm 2 needs M = N,
  the relay-only designs M >= 2N, and antenna selection one stream. For a design of your own, type
  /path/to/file.py:function.

  Balance streams: gives each source's streams equal MSE.

  Options: a dict of the method's options, such as {"rounds": 20}.

file_format: 1
