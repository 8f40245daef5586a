id: twrelay_flat_settings
label: Flat Link Settings
category: '[Two-Way Relay]/Settings'
flags: [show_id, python]

parameters:
- id: source_antennas
  label: Source antennas
  dtype: int
  default: '2'
- id: relay_antennas
  label: Relay antennas
  dtype: int
  default: '2'
- id: source2_antennas
  label: Source 2 antennas
  dtype: int
  default: '0'
  hide: ${ 'none' if source2_antennas else 'part' }
- id: streams
  label: Streams
  dtype: raw
  default: '2'
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '16'
- id: delay
  label: Delay (frames)
  dtype: int
  default: '0'
- id: reciprocal
  label: Reciprocal CSI
  dtype: bool
  default: 'False'

asserts:
- ${ 1 <= source_antennas <= 16 and 0 <= source2_antennas <= 16 and 1 <= relay_antennas <= 64 }
- ${ numpy.shape(streams) in ((), (2,)) and numpy.asarray(streams).dtype.kind == 'i' }
- ${ numpy.min(streams) >= 0 and 1 <= numpy.max(streams) <= min(source_antennas, relay_antennas, source2_antennas or 16) }
- ${ 1 <= subcarriers <= 4096 }
- ${ 0 <= delay <= 1000 }

# A stand-in for the editor, which needs only the port counts and must open no file.
value: |-
  ${ type('StandIn', (str,), dict(antennas=(source_antennas, relay_antennas, source2_antennas)[:2 if source2_antennas in (0, source_antennas) else 3], most_streams=int(numpy.max(streams)), ports=int(numpy.max(streams)), subcarriers=subcarriers))(id) }

templates:
  imports: |-
    import numpy
    from gnuradio import twrelay
  var_make: |-
    self.${id} = ${id} = twrelay.FlatSettings((${source_antennas}, ${relay_antennas}, ${source2_antennas} or ${source_antennas}), (${streams}), ${subcarriers},
        delay=${delay}, reciprocal=${reciprocal})

documentation: |-
  What all three nodes agree on, for the symbol-synchronous channel with parallel subcarriers.
  Give this block's ID to the other blocks.

  Source 2 antennas: 0 for as many as source 1 has.

  Streams: for each source, or a pair such as (2, 1); at most the smaller antenna count.

  Delay: frames until the relay forwards what it heard.

  Reciprocal CSI: the relay takes G as the transpose of H, instead of having G fed back.

file_format: 1
