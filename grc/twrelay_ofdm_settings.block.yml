id: twrelay_ofdm_settings
label: OFDM Settings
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
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '2e6'
- id: carrier
  label: Carrier (Hz)
  dtype: real
  default: '2.4e9'
- id: turnaround
  label: Turnaround (s)
  dtype: real
  default: '0.05'
- id: preset
  label: Preset
  dtype: enum
  default: none
  options: [none, throughput, agile]
  option_labels: [None, Throughput, Agile]
  option_attributes:
    name: ['None', "'throughput'", "'agile'"]
    fft_size: ['64', '128', '64']
    sixteenths: ['13', '14', '14']
  hide: ${ 'part' if preset == 'none' else 'none' }
- id: protocol
  label: Protocol
  dtype: int
  default: '2'
  options: ['2', '1']
  hide: ${ 'part' if protocol == 2 else 'none' }
- id: subcarriers
  label: Used subcarriers
  dtype: int
  default: '0'
  hide: part
- id: fft_size
  label: FFT size
  dtype: int
  default: '0'
  hide: part
- id: prefix
  label: Prefix
  dtype: int
  default: '0'
  hide: part
- id: frame_symbols
  label: Frame (symbols)
  dtype: int
  default: '0'
  hide: part
- id: delay
  label: Delay (frames)
  dtype: int
  default: '0'
  hide: part
- id: level
  label: Level (RMS)
  dtype: real
  default: '0.15'
  hide: part
- id: pad
  label: Both pads (samples)
  dtype: int
  default: '-1'
  hide: part
- id: head_pad
  label: Head pad (samples)
  dtype: int
  default: '-1'
  hide: part
- id: tail_pad
  label: Tail pad (samples)
  dtype: int
  default: '-1'
  hide: part
- id: one_way
  label: One way
  dtype: bool
  default: 'False'
  hide: part

asserts:
- ${ 1 <= source_antennas <= 16 and 0 <= source2_antennas <= 16 and 1 <= relay_antennas <= 16 }
- ${ numpy.shape(streams) in ((), (2,)) and numpy.asarray(streams).dtype.kind == 'i' }
- ${ numpy.min(streams) >= 0 and 1 <= numpy.max(streams) <= min(source_antennas, relay_antennas, source2_antennas or 16) }
- ${ 1e4 <= sample_rate <= 2.5e8 }
- ${ carrier == 0 or 1e6 <= carrier <= 1e11 }
- ${ 0 <= turnaround <= 10 }
- ${ protocol in (1, 2) }
- ${ 0 <= fft_size <= 1024 and fft_size % 32 == 0 }
- ${ prefix == 0 or 8 <= prefix <= (fft_size or int(preset.fft_size)) // 2 }
- ${ subcarriers == 0 or subcarriers % 2 == 0 and 13 <= 16 * subcarriers / (fft_size or int(preset.fft_size)) <= 12 + protocol }
- ${ 0 <= frame_symbols <= 8000 }
- ${ 0 <= delay <= 1000 }
- ${ 0.001 <= level <= 0.2 }
- ${ -1 <= min(pad, head_pad, tail_pad) and max(pad, head_pad, tail_pad) <= 50000 }

# A stand-in for the editor, which needs only the port counts and must open no file.
value: |-
  ${ type('StandIn', (str,), dict(antennas=(source_antennas, relay_antennas, source2_antennas)[:2 if source2_antennas in (0, source_antennas) else 3], most_streams=int(numpy.max(streams)), ports=int(numpy.max(streams)), subcarriers=subcarriers or (fft_size or int(preset.fft_size)) * min(int(preset.sixteenths), 12 + protocol) // 16, fft_size=fft_size or int(preset.fft_size), sample_rate=sample_rate, carrier=carrier, turnaround=turnaround))(id) }

# Variables are made before blocks, so a missing frequency ends the program before a radio opens.
templates:
  imports: |-
    import sys
    import numpy
    from gnuradio import twrelay
  var_make: |-
    if not ${carrier}:
        print("No frequency was given, so nothing is sent. Choose one that you may transmit on, "
              "in Hz: set it in the flowgraph, or pass --frequency to an example.", file=sys.stderr)
        sys.exit(2)
    self.${id} = ${id} = twrelay.OfdmSettings((${source_antennas}, ${relay_antennas}, ${source2_antennas} or ${source_antennas}), (${streams}),
        sample_rate=${sample_rate}, carrier=${carrier}, fft_size=${fft_size} or None, prefix=${prefix} or None,
        frame_symbols=${frame_symbols} or None, turnaround=${turnaround}, delay=${delay} or None,
        level=${level}, one_way=${one_way}, protocol=${protocol}, preset=${preset.name},
        subcarriers=${subcarriers} or None, pad=None if ${pad} < 0 else ${pad},
        head_pad=None if ${head_pad} < 0 else ${head_pad}, tail_pad=None if ${tail_pad} < 0 else ${tail_pad})

documentation: |-
  What all three nodes of a link over radios, real or emulated, agree on. Give this block's ID to
  the other blocks. None of it can change while the flowgraph runs.

  Source 2 antennas: 0 for as many as source 1 has.

  Streams: for each source, or a pair such as (2, 1); at most the smaller antenna count.

  Sample rate, Carrier: the same as the radio's. A carrier of 0 means that none has been chosen
  yet: the program then says so and ends before it opens a radio.

  Turnaround: the time that the slowest host needs from receiving to transmitting. Raise it on all
  nodes if bursts are late.

  Preset: fills the settings that are 0. Throughput takes an FFT of 128 and uses 7/8 of it. Agile has
  frames of just over 5 ms, for low latency and moving channels.

  Protocol: 2, or 1 for a link with nodes of release 1.

  FFT size: a multiple of 32; 0 for 64. Prefix: from 8 to half of that; 0 for 16.

  Used subcarriers: an even number from 13/16 of the FFT size to 7/8; 0 for 13/16.

  Frame: 0 for about 20 ms.

  Delay: frames until the relay forwards; 0 for the fewest that cover the turnaround.

  Level: of each antenna's samples at full power, where 1 is full scale.

  Pads: zeros ahead of a burst and after it; -1 for those that suit a B210, 40 µs and 96 samples.

  One way: the four-slot baseline, in which the sources take turns.

file_format: 1
