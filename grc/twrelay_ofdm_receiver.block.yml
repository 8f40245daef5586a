id: twrelay_ofdm_receiver
label: OFDM Receiver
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
- id: gain_control
  label: Gain control
  dtype: raw
  default: None
  hide: part

asserts:
- ${ hasattr(settings, 'fft_size') }

inputs:
- label: rx
  domain: stream
  dtype: complex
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
    twrelay.ofdm_receiver(${settings}, '${node}', ${gain_control})

documentation: |-
  Synchronises to the bursts in a radio's samples, estimates the channel, reads the control channel,
  and passes on the precoded part as vectors of subcarriers. It needs the rx_time tags of a USRP
  Source or an Air Source. A Source Estimator or a Relay Scheduler follows it.

  Settings: the ID of an OFDM Settings block.

  Gain control: radio.gain_control of a USRP Radio, or air.gain_control("relay") of an Air. The gains
  then change only between bursts, and can be automatic.

file_format: 1
