id: twrelay_relay_scheduler
label: Relay Scheduler
category: '[Two-Way Relay]/Control'
flags: [python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings
- id: realtime
  label: Real time
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: predictor
  label: Predictor
  dtype: raw
  default: None
  hide: ${ 'none' if predictor else 'part' }

asserts:
- ${ hasattr(settings, 'antennas') }

inputs:
- label: y
  domain: stream
  dtype: complex
  vlen: ${ settings.subcarriers }
  multiplicity: ${ settings.antennas[1] }
- domain: message
  id: design

outputs:
- label: y
  domain: stream
  dtype: complex
  vlen: ${ settings.subcarriers }
  multiplicity: ${ settings.antennas[1] }
- domain: message
  id: csi
- domain: message
  id: applied
  optional: true

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.relay_scheduler(${settings}, ${realtime}, predictor=${predictor})

documentation: |-
  Goes ahead of the Relay Matrix. It sends each frame's CSI to a Controller, ours or yours, and
  announces the source precoders that come back. It tags each frame with the matrix that holds for
  it, scaled to the power really received.

  applied: the three matrices of each frame, for a Matrix Probe.

  Real time: Yes on a USRP. The samples then never wait for a design, and the old one stays until
  the new one is ready. With No they wait, so that a simulation repeats exactly.

  Predictor: of H on a moving channel. None for ours, "none" to design on the latest estimate, a
  function from a Python Module, or "/path/to/file.py:function" in quotes.

file_format: 1
