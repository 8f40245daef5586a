id: twrelay_air
label: Emulated Air
category: '[Two-Way Relay]/Emulated Air'
flags: [show_id, python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings
- id: snr
  label: SNR (dB)
  dtype: real
  default: '20'
- id: radio
  label: Radios
  dtype: enum
  default: typical
  options: [ideal, typical, harsh]
  option_labels: [Ideal, Typical, Harsh]
- id: turnaround
  label: Host turnaround (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if turnaround else 'part' }
- id: interference
  label: Interference (1/s)
  dtype: real
  default: '0'
  hide: ${ 'none' if interference else 'part' }
- id: file
  label: Channel file
  dtype: file_open
  default: ''
- id: hold
  label: Hold (frames)
  dtype: int
  default: '0'
- id: doppler
  label: Doppler (Hz)
  dtype: real
  default: '0'
- id: k_factor
  label: Rician K factor
  dtype: real
  default: '0'
  hide: ${ 'none' if k_factor else 'part' }
- id: correlation
  label: Antenna correlation
  dtype: real
  default: '0'
  hide: ${ 'none' if correlation else 'part' }
- id: delay_spread
  label: Delay spread (s)
  dtype: raw
  default: None
  hide: ${ 'part' if delay_spread is None else 'none' }
- id: gain2
  label: Gain 2 (dB)
  dtype: real
  default: '0'
  hide: part
- id: reciprocal
  label: Reciprocal
  dtype: bool
  default: 'False'
  hide: part
- id: seconds
  label: Air time (s)
  dtype: real
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

asserts:
- ${ hasattr(settings, 'fft_size') }
- ${ abs(snr) <= 150 and abs(gain2) <= 150 }
- ${ settings.turnaround >= (turnaround or (0.24 if radio == 'harsh' else 0.05)) }
- ${ turnaround == 0 or turnaround >= 0.002 }
- ${ 0 <= interference <= 1000 }
- ${ hold >= 0 and seconds >= 0 and seed >= 0 }
- ${ 0 <= doppler <= settings.sample_rate / 10000 }
- ${ k_factor >= 0 and 0 <= correlation <= 1 }
- ${ delay_spread is None or 0 <= delay_spread * settings.sample_rate <= 16 }
- ${ not (file and (doppler or k_factor or correlation or delay_spread is not None)) }

# A stand-in for the editor, which needs only the port counts and must open no file.
value: |-
  ${ type('StandIn', (str,), dict(settings=settings))(id) }

templates:
  imports: from gnuradio import twrelay
  var_make: |-
    self.${id} = ${id} = twrelay.Air(${settings}, ${snr}, '${radio}', ${file}, hold=${hold} or None,
        doppler=${doppler}, k_factor=${k_factor}, correlation=${correlation}, delay_spread=${delay_spread},
        interference=${interference}, turnaround=${turnaround} or None,
        gain2=${gain2}, reciprocal=${reciprocal}, seconds=${seconds} or None, seed=${seed})
  callbacks:
  - set_snr(${snr})

documentation: |-
  The channel between the three nodes, and their radios, in samples. Each node needs one Air Source
  and one Air Sink on it.

  SNR: of each hop. It can be changed while the flowgraph runs.

  Radios: Ideal adds only noise. Typical adds clock and carrier errors, hidden delays, unknown
  phases, DC, 12-bit converters and phase noise. Harsh adds an IQ image, overflows and late bursts,
  and needs a turnaround of 0.24 s in the settings.

  Host turnaround: what the emulated hosts need from receiving to sending; 0 takes the radio's own.

  Interference: bursts a second at each receiver, each 1.5 ms of noise as strong as the signal.

  Channel file: empty for random fading, to which Doppler, the linear K factor, the correlation of
  neighbouring antennas and the RMS delay spread apply. A spread of None gives 8 taps, 3 dB apart.

  Hold: frames per realisation; 0 keeps fading static and gives a file 100.

  Air time: the sources end their streams then; 0 runs until the flowgraph is stopped.

file_format: 1
