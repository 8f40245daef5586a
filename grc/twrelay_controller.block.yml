id: twrelay_controller
label: Controller
category: '[Two-Way Relay]/Control'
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
  options: [direct, iterative, parallel, parallel-uniform, selection, relay-direct, relay-zf, relay-mmse, none]
  option_labels: [Direct, Iterative (Algorithm 1), Parallel (Algorithm 2), 'Parallel, uniform power',
    Antenna selection (Algorithm 3), Relay-only direct, Relay-only ZF, Relay-only MMSE, None]
- id: balance
  label: Balance streams
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: fallback
  label: Fall back
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['When CSI is stale', 'Never']
  hide: part
- id: method_options
  label: Options
  dtype: raw
  default: '{}'
  hide: part

asserts:
- ${ hasattr(settings, 'antennas') }
- ${ method not in ('parallel', 'parallel-uniform') or min(settings.antennas) == max(settings.antennas) }
- ${ method not in ('iterative', 'selection', 'relay-zf', 'relay-mmse') or len(settings.antennas) == 2 }
- ${ method not in ('relay-zf', 'relay-mmse') or settings.antennas[1] >= 2 * settings.antennas[0] }
- ${ method != 'selection' or settings.most_streams == 1 }

inputs:
- domain: message
  id: csi

outputs:
- domain: message
  id: design

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.controller(${settings}, ${method}, **dict(balance=${balance}, fallback=${fallback}) | (${method_options}))
  callbacks:
  - offer_method(${method}, **dict(balance=${balance}, fallback=${fallback}) | (${method_options}))

documentation: |-
  Recomputes the precoders of both sources and of the relay from each CSI message, off the sample
  path. In a relay, connect both ports to a Relay Scheduler. On its own, feed it from a CSI Source,
  and connect design to the four Data Path blocks.

  Method: the precoder design. It can be changed while the flowgraph runs. Algorithm 2 needs M = N,
  the relay-only designs M >= 2N, and antenna selection one stream. For a design of your own, type
  /path/to/file.py:function. A change that does not fit is logged and ignored.

  Balance streams: gives each source's streams equal MSE.

  Fall back: to less precoding, while the channel moves too fast for the method.

  Options: a dict of the method's options, such as {"rounds": 20}.

file_format: 1
