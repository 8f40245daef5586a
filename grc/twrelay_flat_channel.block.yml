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
- ${ 0 <= loss <= 0.9 }

# A stand-in for the editor, which needs only the port counts and must open no file.
value: |-
  ${ type('StandIn', (str,), dict(settings=settings))(id) }

templates:
  imports: from gnuradio import twrelay
  var_make: |-
    self.${id} = ${id} = twrelay.FlatChannel(${settings}, ${snr}, ${file}, hold=${hold} or None,
        gain2=${gain2}, loss=${loss}, frames=${frames} or None, seed=${seed})

documentation: |-
  The true channel between the three nodes. Each node needs one Flat Channel Source and one Flat
  Channel Sink on it.

  Channel file: empty for Rayleigh fading.

  Hold: frames per realisation; 0 keeps Rayleigh fading static and gives a file 20.

  Frame loss: the share of frames in which a burst misses a receiver.

  Frames: the flowgraph ends after so many; 0 runs until it is stopped.

file_format: 1
