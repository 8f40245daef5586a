id: twrelay_air_sink
label: Air Sink
category: '[Two-Way Relay]/Emulated Air'
flags: [python]

parameters:
- id: air
  label: Air
  dtype: raw
  default: air
- id: node
  label: Node
  dtype: enum
  options: [source1, source2, relay]
  option_labels: [Source 1, Source 2, Relay]

asserts:
- ${ hasattr(air.settings, 'fft_size') }

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ (air.settings.antennas * 2)[('source1', 'relay', 'source2').index(node)] }
- id: horizon
  domain: message

outputs:
- id: async_msgs
  domain: message
  optional: true

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.air_sink(${air}, '${node}')

documentation: |-
  Takes one node's bursts for an Emulated Air. It stands in for a USRP Sink with the length tag
  packet_len; each burst needs a tx_time tag.

  horizon: connect it to the node's port of the same name. The air waits for these messages, which
  say how long the node stays silent.

file_format: 1
