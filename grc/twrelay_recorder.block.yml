id: twrelay_recorder
label: Recorder
category: '[Two-Way Relay]/Instruments'
flags: [python]

parameters:
- id: recording
  label: Recording
  dtype: file_save
  default: ''
- id: node
  label: Source or Settings
  dtype: raw
  default: source1
- id: gain_control
  label: Gain control
  dtype: raw
  default: None
  hide: part

asserts:
- ${ hasattr(getattr(node, 'settings', node), 'fft_size') }

inputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ node.antennas if hasattr(node, 'settings') else node.antennas[1] }

outputs:
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ node.antennas if hasattr(node, 'settings') else node.antennas[1] }

templates:
  imports: from gnuradio import twrelay
  make: twrelay.recorder(${recording}, ${node}, ${gain_control})

documentation: |-
  Goes between a radio and its node, and keeps the received samples as SigMF, for twrelay replay.

  Recording: the name of its files, without their endings. An earlier one of that name is refused.

  Source or Settings: at a source the ID of its Source State, whose uplinks are kept too; at the relay
  the ID of the OFDM Settings.

  Gain control: the node's own, if it has one, so that a replay knows the gains.

file_format: 1
