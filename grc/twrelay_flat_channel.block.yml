id: twrelay_flat_channel
label: Flat Channel
category: '[Two-Way Relay]/Flat Channel'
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
  hide: ${ 'none' if doppler else 'part' }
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
- id: sample_rate
  label: Bandwidth (Hz)
  dtype: real
  default: 2e6
  hide: ${ 'all' if delay_spread is None else 'part' }
- id: gain2
  label: Gain 2 (dB)
  dtype: real
  default: '0'
  hide: part
- id: loss
  label: Frame loss
  dtype: real
  default: '0'
  hide: part
- id: frames
  label: Frames
  dtype: int
  default: '100'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

asserts:
- ${ hasattr(settings, 'antennas') and not hasattr(settings, 'fft_size') }
- ${ abs(snr) <= 150 and abs(gain2) <= 150 }
- ${ hold >= 0 and frames >= 0 and seed >= 0 }
- ${ 0 <= loss <= 0.9 and doppler >= 0 }
- ${ k_factor >= 0 and 0 <= correlation <= 1 }
- ${ delay_spread is None or 0 <= delay_spread * sample_rate <= 16 }
- ${ not (file and (doppler or k_factor or correlation or delay_spread is not None)) }

# A stand-in for the editor, which needs only the port counts and must open no file.
value: |-
  ${ type('StandIn', (str,), dict(settings=settings))(id) }

templates:
  imports: from gnuradio import twrelay
  var_make: |-
    self.${id} = ${id} = twrelay.FlatChannel(${settings}, ${snr}, ${file}, hold=${hold} or None,
        doppler=${doppler}, k_factor=${k_factor}, correlation=${correlation}, delay_spread=${delay_spread},
        sample_rate=${sample_rate}, gain2=${gain2}, loss=${loss}, frames=${frames} or None, seed=${seed})

documentation: |-
  The true channel between the three nodes. Each node needs one Flat Channel Source and one Flat
  Channel Sink on it.

  Channel file: empty for random fading, to which Doppler, the linear K factor, the correlation of
  neighbouring antennas and the RMS delay spread apply. A frame counts as 20 ms. With a spread of
  None the subcarriers fade independently; otherwise they span the bandwidth.

  Hold: frames per realisation; 0 keeps fading static and gives a file 20.

  Frame loss: the share of frames in which a burst misses a receiver.

  Frames: the flowgraph ends after so many; 0 runs until it is stopped.

file_format: 1
