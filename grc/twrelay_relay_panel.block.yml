id: twrelay_relay_panel
label: QT GUI Relay Panel
category: '[Two-Way Relay]/Instruments'
flags: [python]

parameters:
- id: node
  label: Node
  dtype: id
  default: relay_node
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.relay_panel(self.${node})
    ${gui_hint() % ('self.%s' % id)}

documentation: |-
  Changes the relay's method while it runs, and shows which sources it hears. A method that does
  not fit the antennas or streams is refused with the reason, and the old one stays.

  Node: the ID of a Relay Node with OFDM Settings.

file_format: 1
