id: twrelay_usrp
label: USRP Radio
category: '[Two-Way Relay]/Radios'
flags: [show_id, python]

parameters:
- id: link
  label: Settings or Configuration
  dtype: raw
  default: settings
- id: node
  label: Node
  dtype: enum
  options: [source1, source2, relay]
  option_labels: [Source 1, Source 2, Relay]
- id: device
  label: Device arguments
  dtype: string
  default: ''
  hide: ${ 'all' if hasattr(link, 'radios') else 'none' }
- id: rx_gain
  label: RX gain (dB)
  dtype: real
  default: '30'
  hide: ${ 'all' if hasattr(link, 'radios') else 'none' }
- id: tx_gain
  label: TX gain (dB)
  dtype: real
  default: '0'
  hide: ${ 'all' if hasattr(link, 'radios') else 'none' }
- id: auto_rx_gain
  label: Automatic RX gain
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if hasattr(link, 'radios') else 'part' }
- id: power_control
  label: Power control
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'all' if hasattr(link, 'radios') else 'part' }
- id: rx_antenna
  label: RX antenna
  dtype: string
  default: TX/RX
  hide: ${ 'all' if hasattr(link, 'radios') else 'part' }
- id: tx_antenna
  label: TX antenna
  dtype: string
  default: TX/RX
  hide: ${ 'all' if hasattr(link, 'radios') else 'part' }
- id: lo_offset
  label: LO offset (Hz)
  dtype: raw
  default: None
  hide: ${ 'all' if hasattr(link, 'radios') else 'part' }
- id: more
  label: Other keys
  dtype: raw
  default: '{}'
  hide: ${ 'all' if hasattr(link, 'radios') else 'part' }

asserts:
- ${ hasattr(link, 'radios') or hasattr(link, 'fft_size') }

# A stand-in for the editor, which needs only the port counts and must open no radio.
value: |-
  ${ type('StandIn', (str,), dict(gain_control=None, channels=(getattr(link, 'settings', link).antennas * 2)[('source1', 'relay', 'source2').index(node)]))(id) }

templates:
  imports: |-
    import sys
    from gnuradio import twrelay
  var_make: |-
    try:
        self.${id} = ${id} = twrelay.open_usrp(${link}, '${node}', **{} if hasattr(${link}, 'radios') else dict(
            args=${device}, rx_gain='auto' if (${auto_rx_gain}) else ${rx_gain}, tx_gain=${tx_gain},
            power_control=bool(${power_control}), rx_antenna=${rx_antenna}, tx_antenna=${tx_antenna},
            lo_offset=(${lo_offset})) | (${more}))
    except ValueError as cause:
        print(f"Nothing was sent: {cause}", file=sys.stderr)
        sys.exit(2)
  callbacks:
  - set_rx_gain('auto' if (${auto_rx_gain}) else ${rx_gain})
  - set_tx_gain(${tx_gain})

documentation: |-
  One node's USRP, opened through gr-uhd as twrelay node does: with a channel for each antenna, each
  of them set and checked. If the radio cannot do what the link needs, the program ends before it
  transmits. A USRP Radio Source and a USRP Radio Sink take this block's ID.

  Settings or Configuration: the ID of an OFDM Settings block, or of a Link Configuration, which then
  says all the rest.

  Device arguments: UHD's, such as serial=31A92F5; empty for any USRP.

  The gains are for all channels, and can be changed while the flowgraph runs.

  Automatic RX gain, Power control: these need radio.gain_control as the node's Gain control. TX gain
  is then the most that a source uses.

  LO offset: with None, a B2xx's oscillator lies beside the band, and any other radio's in its middle.

  Other keys: a dict with any others of the TOML file's, such as {"clock_source": "external"}.

file_format: 1
