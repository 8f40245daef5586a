id: twrelay_meter
label: Link Meter
category: '[Two-Way Relay]/Instruments'
flags: [show_id, python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings

asserts:
- ${ hasattr(settings, 'antennas') }

# A stand-in for the editor, which needs only the port counts and must open no file.
value: |-
  ${ type('StandIn', (str,), {})(id) }

templates:
  imports: from gnuradio import twrelay
  var_make: |-
    self.${id} = ${id} = twrelay.Meter(${settings})

documentation: |-
  Measures Total-MSE and BER in a loopback. Give this block's ID to both Source States, and print
  its summary() in a Python Snippet that runs after the flowgraph stops.

file_format: 1
