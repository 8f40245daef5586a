id: twrelay_test_pattern
label: Test Pattern
category: '[Two-Way Relay]/Instruments'
flags: [show_id, python]

parameters:
- id: seed
  label: Seed
  dtype: int
  default: '0'
- id: log
  label: Log file
  dtype: file_save
  default: ''

asserts:
- ${ seed >= 0 }

# A stand-in for the editor, which must open no file.
value: |-
  ${ type('StandIn', (str,), {})(id) }

templates:
  imports: |-
    import sys
    from gnuradio import twrelay
  var_make: |-
    try:
        self.${id} = ${id} = twrelay.TestPattern(${seed}, ${log})
    except ValueError as cause:
        print(f"Nothing was sent: {cause}", file=sys.stderr)
        sys.exit(2)

documentation: |-
  Known data in place of files, so that a source measures its true MSE, BER and packet loss, on real
  radios too. Give this block's ID to one Source State. Its summary() has the means by method, for a
  Python Snippet that runs after the flowgraph stops.

  Seed: the same at both sources, as with twrelay node --test-pattern.

  Log file: a JSON line is appended for each frame. It may be empty.

file_format: 1
