id: twrelay_payload_source
label: Payload Source
category: '[Two-Way Relay]/Nodes'
flags: [python]

parameters:
- id: source
  label: Source
  dtype: raw
  default: source1

asserts:
- ${ source.stream }

outputs:
- domain: stream
  dtype: byte

templates:
  imports: from gnuradio import twrelay
  make: twrelay.payload_source(${source})

documentation: |-
  Gives the partner's byte stream, each byte once and in order, and ends with it. While the next
  block does not keep up, the link holds the partner back.

  The link itself runs on. To stop at the stream's end, put this in a Python Snippet that runs after
  the start, with this block's ID: self.ID.wait(); self.stop()

  Source: the ID of a Source State with Byte stream set to Yes.

file_format: 1
