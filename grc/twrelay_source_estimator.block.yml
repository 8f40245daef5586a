id: twrelay_source_estimator
label: Source Estimator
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
- label: y
  domain: stream
  dtype: complex
  vlen: ${ source.settings.subcarriers }
  multiplicity: ${ source.antennas }

outputs:
- label: y
  domain: stream
  dtype: complex
  vlen: ${ source.settings.subcarriers }
  multiplicity: ${ source.antennas }
- label: s
  domain: stream
  dtype: complex
  vlen: ${ source.settings.subcarriers }
  multiplicity: ${ source.settings.most_streams }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.source_estimator(${source})

documentation: |-
  Goes ahead of the Echo Canceller. It holds one frame, fits the echo and partner channels to it,
  and tags it for the canceller and the MMSE Decoder. The outputs are the received signals, then
  the own symbols that they echo. The Source State chooses the estimator.

file_format: 1
