id: twrelay_config
label: Link Configuration (TOML)
category: '[Two-Way Relay]/Settings'
flags: [show_id, python]

parameters:
- id: file
  label: File
  dtype: file_open
  default: ''

# Without a file the editor shows the default link, so that the file can be a parameter.
value: |-
  ${ twrelay.load_config(file) if file else type('StandIn', (), dict(settings=twrelay.OfdmSettings(), method='direct', options={}, mcs='auto', receiver='mmse', estimator=None, predictor=None, pdu_queue=0, ordered=True, radios=dict.fromkeys(('source1', 'source2', 'relay'), type('StandIn', (), dict(args='', device_args='', lo_offset=0, rx_gain=(0, 0), tx_gain=(0, 0), rx_antenna=('TX/RX',) * 2, tx_antenna=('TX/RX',) * 2)))))() }

templates:
  imports: |-
    import sys
    from gnuradio import twrelay
  var_make: |-
    try:
        if not ${file}:
            raise ValueError("no TOML file was named")
        self.${id} = ${id} = twrelay.load_config(${file})
    except ValueError as cause:
        print(f"Nothing was sent: {cause}", file=sys.stderr)
        sys.exit(2)

documentation: |-
  The TOML file that twrelay node reads, so that a flowgraph and the other nodes share one file. With
  the ID config, other blocks take:

  config.settings for Settings; config.mcs, config.estimator, config.pdu_queue and config.ordered for a
  Source State; config.method and config.options for a relay; config.predictor for both; and config
  itself for a USRP Radio.
  config.radios["source1"] has that node's keys, for the stock USRP blocks.

  File: the editor reads it for the numbers of ports; a relative name is looked for in the folder
  from which the editor was started. While it is empty, the editor assumes two antennas a node.

file_format: 1
