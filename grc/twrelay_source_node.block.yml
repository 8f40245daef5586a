id: twrelay_source_node
label: Source Node
category: '[Two-Way Relay]/Nodes'
flags: [python]

parameters:
- id: source
  label: Source
  dtype: raw
  default: source1
- id: gain_control
  label: Gain control
  dtype: raw
  default: None
  hide: part
- id: realtime
  label: Real time
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: bundle
  label: Ports
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [One for each antenna, One for all antennas]
  hide: part

asserts:
- ${ hasattr(source, 'settings') }

inputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ 1 if hasattr(source.settings, 'fft_size') else source.settings.subcarriers }
  multiplicity: ${ source.antennas }
  optional: ${ bundle }
  hide: ${ bundle }
- id: rx_antennas
  label: rx
  domain: twrelay_antennas
  dtype: complex
  optional: ${ not bundle }
  hide: ${ not bundle }
- id: pdu_in
  domain: message
  optional: true
  hide: ${ not getattr(source, 'pdus', False) }

outputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ 1 if hasattr(source.settings, 'fft_size') else source.settings.subcarriers }
  multiplicity: ${ source.antennas }
  optional: ${ bundle }
  hide: ${ bundle }
- id: tx_antennas
  label: tx
  domain: twrelay_antennas
  dtype: complex
  optional: ${ not bundle }
  hide: ${ not bundle }
- id: horizon
  domain: message
  optional: true
  hide: ${ not hasattr(source.settings, 'fft_size') }
- id: pdu_out
  domain: message
  optional: true
  hide: ${ not getattr(source, 'pdus', False) }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.source_node(${source}, ${gain_control}, realtime=${realtime})

documentation: |-
  A whole source: receiver, estimator, echo canceller, decoder, endpoint, precoder and
  transmitter. Source is the ID of a Source State.

  With OFDM Settings the ports carry a radio's samples. Connect horizon to an Air Sink; a USRP Sink
  needs the TSB tag name packet_len instead. With Flat Link Settings they carry vectors of
  subcarriers.

  If the Source State carries PDUs, the bytes of each PDU at pdu_in leave the partner's pdu_out
  whole, once and in order. A PDU is a u8vector of up to 65,535 bytes; its metadata stays behind.

  Gain control: radio.gain_control of a USRP Radio, or air.gain_control("source1") of an Air. The gains
  then change only between bursts, and can be automatic.

  Real time: Yes on a USRP. While the host falls behind its radio, the source then asks for an MCS
  that is quicker to decode.

  Ports: with one for all antennas, a single wire joins the blocks, so that the number of antennas
  can be a parameter of the program.

file_format: 1
