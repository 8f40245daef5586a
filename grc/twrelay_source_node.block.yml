id: twrelay_source_node
label: Source Node
category: '[Two-Way Relay]/Nodes'
flags: [python]

parameters:
- id: source
  label: Source
  dtype: raw
  default: source1

inputs:
- label: rx
  domain: stream
  dtype: complex
  vlen: ${ source.settings.subcarriers }
  multiplicity: ${ source.settings.antennas[0] }

outputs:
- label: tx
  domain: stream
  dtype: complex
  vlen: ${ source.settings.subcarriers }
  multiplicity: ${ source.settings.antennas[0] }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.source_node(${source})

documentation: |-
  A whole source: receiver, estimator, echo canceller, decoder, endpoint, precoder and
  transmitter.

file_format: 1
