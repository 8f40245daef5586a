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
- id: realtime
  label: Real time
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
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
- ${ hasattr(settings, 'antennas') }
- ${ method not in ('parallel', 'parallel-uniform') or settings.antennas[0] == settings.antennas[1] }
- ${ method not in ('relay-zf', 'relay-mmse') or settings.antennas[1] >= 2 * settings.antennas[0] }
- ${ method != 'selection' or settings.ports == 1 }

inputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ 1 if hasattr(settings, 'fft_size') else settings.subcarriers }
  multiplicity: ${ settings.antennas[1] }

outputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ 1 if hasattr(settings, 'fft_size') else settings.subcarriers }
  multiplicity: ${ settings.antennas[1] }
- id: horizon
  domain: message
  optional: true
  hide: ${ not hasattr(settings, 'fft_size') }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.relay_node(${settings}, ${method}, realtime=${realtime}, balance=${balance}, **${method_options})
  callbacks:
  - controller.offer_method(${method}, balance=${balance}, **${method_options})

documentation: |-
  A whole relay: receiver, scheduler, controller, relay matrix and transmitter.

  With OFDM Settings the ports carry a radio's samples. Connect horizon to an Air Sink; a USRP Sink
  needs the TSB tag name packet_len instead. With Flat Link Settings they carry vectors of
  subcarriers.

  Method: the precoder design. It can be changed while the flowgraph runs. Algorithm 2 needs M = N,
  the relay-only designs M >= 2N, and antenna selection one stream. For a design of your own, type
  /path/to/file.py:function. A change that does not fit is logged and ignored.

  Real time: Yes on a USRP. The samples then never wait for a design, and the old one stays until
  the new one is ready. With No they wait, so that a simulation repeats exactly.

  Balance streams: gives each source's streams equal MSE.

  Options: a dict of the method's options, such as {"rounds": 20}.

file_format: 1
