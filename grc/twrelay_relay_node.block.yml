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
  options: [direct, iterative, parallel, parallel-uniform, selection, relay-direct, relay-zf, relay-mmse, none]
  option_labels: [Direct, Iterative (Algorithm 1), Parallel (Algorithm 2), 'Parallel, uniform power',
    Antenna selection (Algorithm 3), Relay-only direct, Relay-only ZF, Relay-only MMSE, None]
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
- id: predictor
  label: Predictor
  dtype: raw
  default: None
  hide: ${ 'none' if predictor else 'part' }
- id: gain_control
  label: Gain control
  dtype: raw
  default: None
  hide: part
- id: bundle
  label: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One for each antenna, One for all antennas]
  hide: part

asserts:
- ${ hasattr(settings, 'antennas') }
- ${ method not in ('parallel', 'parallel-uniform') or min(settings.antennas) == max(settings.antennas) }
- ${ method not in ('iterative', 'selection', 'relay-zf', 'relay-mmse') or len(settings.antennas) == 2 }
- ${ method not in ('relay-zf', 'relay-mmse') or settings.antennas[1] >= 2 * settings.antennas[0] }
- ${ method != 'selection' or settings.most_streams == 1 }

inputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ 1 if hasattr(settings, 'fft_size') else settings.subcarriers }
  multiplicity: ${ settings.antennas[1] }
  optional: ${ bundle }
  hide: ${ bundle }
- id: rx_antennas
  label: rx
  domain: twrelay_antennas
  dtype: complex
  optional: ${ not bundle }
  hide: ${ not bundle }

outputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ 1 if hasattr(settings, 'fft_size') else settings.subcarriers }
  multiplicity: ${ settings.antennas[1] }
  optional: ${ bundle }
  hide: ${ bundle }
- id: tx_antennas
  label: tx
  domain: twrelay_antennas
  dtype: complex
  optional: ${ not bundle }
  hide: ${ not bundle }
- id: horizon
  domain: message
  optional: true
  hide: ${ not hasattr(settings, 'fft_size') }
- id: csi
  domain: message
  optional: true
- id: design
  domain: message
  optional: true

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.relay_node(${settings}, ${method}, realtime=${realtime}, predictor=${predictor}, gain_control=${gain_control}, **dict(balance=${balance}, fallback=${fallback}) | (${method_options}))
  callbacks:
  - controller.offer_method(${method}, **dict(balance=${balance}, fallback=${fallback}) | (${method_options}))

documentation: |-
  A whole relay: receiver, scheduler, controller, relay matrix and transmitter.

  With OFDM Settings the ports carry a radio's samples. Connect horizon to an Air Sink; a USRP Sink
  needs the TSB tag name packet_len instead. With Flat Link Settings they carry vectors of
  subcarriers.

  csi, design: what it estimated and what it applies, for a Matrix Probe or a CSI Recorder.

  Method: the precoder design. It can be changed while the flowgraph runs. Algorithm 2 needs M = N,
  the relay-only designs M >= 2N, and antenna selection one stream. For a design of your own, type
  /path/to/file.py:function. A change that does not fit is logged and ignored.

  Real time: Yes on a USRP. The samples then never wait for a design, and the old one stays until
  the new one is ready. With No they wait, so that a simulation repeats exactly.

  Balance streams: gives each source's streams equal MSE.

  Fall back: to less precoding, while the channel moves too fast for the method.

  Options: a dict of the method's options, such as {"rounds": 20}.

  Predictor: of H on a moving channel. None for ours, "none" to design on the latest estimate, a
  function from a Python Module, or "/path/to/file.py:function" in quotes.

  Gain control: radio.gain_control of a USRP Radio, or air.gain_control("relay") of an Air. The gains
  then change only between bursts, and can be automatic.

  Ports: with one for all antennas, a single wire joins the blocks, so that the number of antennas
  can be a parameter of the program.

file_format: 1
