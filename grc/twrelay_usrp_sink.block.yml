id: twrelay_usrp_sink
label: USRP Radio Sink
category: '[Two-Way Relay]/Radios'
flags: [python]

parameters:
- id: radio
  label: Radio
  dtype: raw
  default: radio
- id: bundle
  label: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One for each antenna, One for all antennas]
  hide: part

asserts:
- ${ hasattr(radio, 'channels') }

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ radio.channels }
  optional: ${ bundle }
  hide: ${ bundle }
- id: tx_antennas
  label: tx
  domain: twrelay_antennas
  dtype: complex
  optional: ${ not bundle }
  hide: ${ not bundle }

outputs:
- id: async_msgs
  domain: message
  optional: true

templates:
  make: ${radio}.sink

documentation: |-
  Takes the timed bursts for a USRP Radio: gr-uhd's USRP Sink.

  Radio: the ID of a USRP Radio.

  Ports: with one for all antennas, a single wire joins the blocks, so that the number of antennas
  can be a parameter of the program.

file_format: 1
