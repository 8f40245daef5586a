id: twrelay_source_endpoint
label: Source Endpoint
category: '[Two-Way Relay]/Control'
flags: [python]

parameters:
- id: source
  label: Source
  dtype: raw
  default: source1

asserts:
- ${ hasattr(source, 'settings') }

inputs:
- label: in
  domain: stream
  dtype: complex
  vlen: ${ source.settings.subcarriers }
  multiplicity: ${ source.settings.most_streams }
- id: pdu_in
  domain: message
  optional: true
  hide: ${ not getattr(source, 'pdus', False) }

outputs:
- label: s
  domain: stream
  dtype: complex
  vlen: ${ source.settings.subcarriers }
  multiplicity: ${ source.settings.most_streams }
- id: pdu_out
  domain: message
  optional: true
  hide: ${ not getattr(source, 'pdus', False) }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.source_endpoint(${source})

documentation: |-
  Takes the partner's decoded streams from the MMSE Decoder, or from any linear decoder of yours,
  and answers each downlink with the symbols of the next uplink, tagged for the Source Precoder.

  If the Source State carries PDUs, the bytes of each PDU at pdu_in leave the partner's pdu_out
  whole, once and in order. A PDU is a u8vector of up to 65,535 bytes; its metadata stays behind.

file_format: 1
