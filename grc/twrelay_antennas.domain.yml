# One wire for all of a node's antennas, whose number the program may then take as a parameter.
id: twrelay_antennas
label: All antennas
color: '#1f77b4'

multiple_connections_per_input: false
multiple_connections_per_output: true

templates:
- type: [twrelay_antennas, twrelay_antennas]
  connect: twrelay.connect_all(self, self.${ source.parent_block.name }, self.${ sink.parent_block.name })
