id: twrelay_flat_channel_source
label: Flat Channel Source
category: '[Two-Way Relay]/Flat Channel'
flags: [python]

parameters:
- id: channel
  label: Channel
  dtype: raw
  default: channel
- id: node
  label: Node
  dtype: enum
  options: [source1, source2, relay]
  option_labels: [Source 1, Source 2, Relay]

asserts:
- ${ not hasattr(channel.settings, 'fft_size') }

outputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ channel.settings.subcarriers }
  multiplicity: ${ (channel.settings.antennas * 2)[('source1', 'relay', 'source2').index(node)] }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.flat_channel_source(${channel}, '${node}')

documentation: |-
  What one node's antennas hear on a Flat Channel, one slot at a time.

file_format: 1
