id: twrelay_air_source
label: Air Source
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

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ (air.settings.antennas * 2)[('source1', 'relay', 'source2').index(node)] }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.air_source(${air}, '${node}')

documentation: |-
  What one node's antennas receive on an Emulated Air. It stands in for a USRP Source, with the tags
  rx_time, rx_rate and rx_freq at the start and after each overflow.

file_format: 1
