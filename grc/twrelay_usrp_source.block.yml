id: twrelay_usrp_source
label: USRP Radio Source
category: '[Two-Way Relay]/Radios'
flags: [python, throttle]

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

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ radio.channels }
  optional: ${ bundle }
  hide: ${ bundle }
- id: rx_antennas
  label: rx
  domain: twrelay_antennas
  dtype: complex
  optional: ${ not bundle }
  hide: ${ not bundle }

templates:
  make: ${radio}.source

documentation: |-
  What a USRP Radio receives: gr-uhd's USRP Source.

  Radio: the ID of a USRP Radio.

  Ports: with one for all antennas, a single wire joins the blocks, so that the number of antennas
  can be a parameter of the program.

file_format: 1
