id: twrelay_csi_recorder
label: CSI Recorder
category: '[Two-Way Relay]/Instruments'
flags: [python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings
- id: file
  label: File
  dtype: file_save
  default: csi.npz

asserts:
- ${ hasattr(settings, 'fft_size') }
- ${ file.endswith('.npz') }

inputs:
- id: csi
  domain: message

templates:
  imports: from gnuradio import twrelay
  make: twrelay.csi_recorder(${settings}, ${file})

documentation: |-
  Keeps the relay's estimated CSI as a channel file, which it writes every 5 s and at the end. Connect
  it to csi of a Relay Node or a Relay Scheduler, and to design as well to keep the designs in force.
  A file that exists is refused.

file_format: 1
