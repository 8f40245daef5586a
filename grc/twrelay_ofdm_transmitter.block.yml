id: twrelay_ofdm_transmitter
label: OFDM Transmitter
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
- ${ hasattr(settings, 'fft_size') }

inputs:
- label: x
  domain: stream
  dtype: complex
  vlen: ${ settings.subcarriers }
  multiplicity: ${ (settings.antennas * 2)[('source1', 'relay', 'source2').index(node)] }

outputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ (settings.antennas * 2)[('source1', 'relay', 'source2').index(node)] }
- id: horizon
  domain: message
  optional: true

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.ofdm_transmitter(${settings}, '${node}')

documentation: |-
  Adds sounding and control to each precoded frame, and makes it a timed burst with the tags tx_time
  and packet_len. On a USRP Sink, set the TSB tag name to packet_len.

  Settings: the ID of an OFDM Settings block.

  horizon: connect it to an Air Sink. A USRP does not need it.

file_format: 1
