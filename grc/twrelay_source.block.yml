id: twrelay_source
label: Source State
category: '[Two-Way Relay]/Nodes'
flags: [show_id, python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings
- id: number
  label: Number
  dtype: int
  default: '1'
  options: [1, 2]
- id: send
  label: Send file
  dtype: file_open
  default: ''
- id: receive
  label: Receive file
  dtype: file_save
  default: ''
- id: receiver
  label: Receiver
  dtype: enum
  default: mmse
  options: [mmse, zf]
  option_labels: [MMSE, Zero-forcing]
  hide: part
- id: meter
  label: Meter
  dtype: raw
  default: None
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

asserts:
- ${ number in (1, 2) }
- ${ seed >= 0 }

# A stand-in for the editor, which needs only the port counts and must open no file.
value: |-
  ${ type('StandIn', (str,), dict(settings=settings))(id) }

templates:
  imports: from gnuradio import twrelay
  var_make: |-
    self.${id} = ${id} = twrelay.Source(${settings}, ${number}, ${send}, ${receive},
        seed=${seed}, meter=${meter}, receiver='${receiver}')

documentation: |-
  What one source sends and remembers. Give this block's ID to a Source Node, or to a Source
  Estimator and a Source Endpoint.

  Send file: empty for random data.

  Receive file: where the partner's file is written; it may be empty.

  Meter: the ID of a Link Meter, or None.

file_format: 1
