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
  options: [direct, none]
  option_labels: [Direct, None]

inputs:
- domain: message
  id: csi

outputs:
- domain: message
  id: design

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.controller(${settings}, ${method})
  callbacks:
  - set_method(${method})

documentation: |-
  Recomputes the precoders of both sources and of the relay from each CSI message, off the sample
  path. Connect both ports to a Relay Scheduler.

  Method: the precoder design. It can be changed while the flowgraph runs.

file_format: 1
