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
  multiplicity: ${ source.settings.ports }

outputs:
- label: s
  domain: stream
  dtype: complex
  vlen: ${ source.settings.subcarriers }
  multiplicity: ${ source.settings.ports }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.source_endpoint(${source})

documentation: |-
  Takes the partner's decoded streams from the MMSE Decoder, and answers each downlink with the
  symbols of the next uplink, tagged for the Source Precoder.

file_format: 1
