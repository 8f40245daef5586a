id: twrelay_payload_sink
label: Payload Sink
category: '[Two-Way Relay]/Nodes'
flags: [python]

parameters:
- id: source
  label: Source
  dtype: raw
  default: source1

asserts:
- ${ source.stream }

inputs:
- domain: stream
  dtype: byte

templates:
  imports: from gnuradio import twrelay
  make: twrelay.payload_sink(${source})

documentation: |-
  Takes a byte stream for the partner's Payload Source, as fast as the link carries it. When the
  input ends, so does the partner's stream.

  Source: the ID of a Source State with Byte stream set to Yes.

file_format: 1
