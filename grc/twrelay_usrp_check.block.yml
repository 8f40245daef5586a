id: twrelay_usrp_check
label: USRP Check
category: '[Two-Way Relay]/Radios'
flags: [python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings
- id: source
  label: USRP Source
  dtype: id
  default: uhd_usrp_source_0
- id: sink
  label: USRP Sink
  dtype: id
  default: uhd_usrp_sink_0

asserts:
- ${ hasattr(settings, 'fft_size') }

# GRC puts "self.ID = " ahead of the first line.
templates:
  imports: |-
    import sys
    from gnuradio import twrelay
  make: |-
    None
    try:
        twrelay.check_usrp(${settings}, self.${source}, self.${sink})
    except ValueError as cause:
        print(f"Nothing was sent: {cause}", file=sys.stderr)
        sys.exit(2)

documentation: |-
  Ends the program before it transmits, unless both stock USRP blocks really have the link's sample rate,
  and its carrier on every channel. UHD itself goes on with the nearest values that the radio has.
  It also lengthens the source's timeout, without which the source overflows as it starts, and keeps
  the sink from crashing the program as it exits.

  Settings: the ID of an OFDM Settings block.

  USRP Source, USRP Sink: the IDs of those blocks.

file_format: 1
