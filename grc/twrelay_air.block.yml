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
  hide: ${ 'all' if path_loss else 'none' }
- id: path_loss
  label: Path loss (dB)
  dtype: raw
  default: '0'
  hide: ${ 'none' if path_loss else 'part' }
- id: tx_gain
  label: TX gain (dB)
  dtype: raw
  default: '70'
  hide: ${ 'none' if path_loss else 'all' }
- id: rx_gain
  label: RX gain (dB)
  dtype: raw
  default: '50'
  hide: ${ 'none' if path_loss else 'all' }
- id: radio
  label: Radios
  dtype: enum
  default: typical
  options: [ideal, typical, harsh, b210]
  option_labels: [Ideal, Typical, Harsh, B210]
- id: changes
  label: Radio changes
  dtype: raw
  default: '{}'
  hide: ${ 'none' if changes else 'part' }
- id: lo_offset
  label: LO offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if lo_offset else 'part' }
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
- ${ settings.turnaround >= (turnaround or changes.get('turnaround') or dict(harsh=0.24, b210=0.01).get(radio, 0.05)) }
- ${ turnaround == 0 or turnaround >= 0.002 }
- ${ 0 <= interference <= 1000 }
- ${ hold >= 0 and seconds >= 0 and seed >= 0 }
- ${ 0 <= doppler <= settings.sample_rate / 10000 }
- ${ k_factor >= 0 and 0 <= correlation <= 1 }
- ${ delay_spread is None or 0 <= delay_spread * settings.sample_rate <= 16 }
- ${ not (file and (doppler or k_factor or correlation or delay_spread is not None)) }

# A stand-in for the editor, which needs only the port counts and must open no file.
value: |-
  ${ type('StandIn', (str,), dict(settings=settings, gain_control=lambda *node, **limits: None))(id) }

templates:
  imports: |-
    import dataclasses
    from gnuradio import twrelay
  var_make: |-
    self.${id} = ${id} = twrelay.Air(${settings}, None if (${path_loss}) else ${snr},
        dataclasses.replace(twrelay.RADIOS['${radio}'], **${changes}), ${file}, hold=${hold} or None,
        doppler=${doppler}, k_factor=${k_factor}, correlation=${correlation}, delay_spread=${delay_spread},
        interference=${interference}, turnaround=${turnaround} or None, lo_offset=${lo_offset},
        **(dict(path_loss=(${path_loss}), tx_gain=(${tx_gain}), rx_gain=(${rx_gain})) if (${path_loss}) else {}),
        gain2=${gain2}, reciprocal=${reciprocal}, seconds=${seconds} or None, seed=${seed})
  callbacks:
  - set_snr(None if (${path_loss}) else ${snr})

documentation: |-
  The channel between the three nodes, and their radios, in samples. Each node needs one Air Source
  and one Air Sink on it.

  SNR: of each hop. It can be changed while the flowgraph runs.

  Path loss: of each hop, or a pair for the two sources. Unless it is 0, the SNR and the level follow
  from it and the gains. A gain is one value, or those of source 1, source 2 and the relay.

  Radios: Ideal adds only noise. Typical adds clock and carrier errors, hidden delays, unknown
  phases, DC, 12-bit converters and phase noise. Harsh adds an IQ image, overflows and late bursts,
  and needs a turnaround of 0.24 s in the settings. B210 is Typical with damaged burst ends, a PLL's
  phase noise, transmit distortion and a receive image, which an LO offset moves out of the band.

  Radio changes: fields of twrelay.Radio, such as dict(rise_time=200e-6).

  Host turnaround: what the emulated hosts need from receiving to sending; 0 takes the radio's own.

  Interference: bursts a second at each receiver, each 1.5 ms of noise as strong as the signal.

  Channel file: empty for random fading, to which Doppler, the linear K factor, the correlation of
  neighbouring antennas and the RMS delay spread apply. A spread of None gives 8 taps, 3 dB apart.

  Hold: frames per realisation; 0 keeps fading static and gives a file 100.

  Air time: the sources end their streams then; 0 runs until the flowgraph is stopped.

file_format: 1
