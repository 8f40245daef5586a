id: twrelay_flat_receiver
label: Flat Receiver
category: '[Two-Way Relay]/Modems'
flags: [python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings
- id: node
  label: Node
  dtype: enum
  options: [source1, source2, relay]
  option_labels: [Source 1, Source 2, Relay]

asserts:
- ${ hasattr(settings, 'antennas') and not hasattr(settings, 'fft_size') }

inputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ settings.subcarriers }
  multiplicity: ${ (settings.antennas * 2)[('source1', 'relay', 'source2').index(node)] }

outputs:
- label: y
  domain: stream
  dtype: complex
  vlen: ${ settings.subcarriers }
  multiplicity: ${ (settings.antennas * 2)[('source1', 'relay', 'source2').index(node)] }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.flat_receiver(${settings}, '${node}')

documentation: |-
  Estimates the channel and the noise from each slot's sounding, and passes on the precoded part.

file_format: 1
