id: twrelay_source_dashboard
label: QT GUI Source Dashboard
category: '[Two-Way Relay]/Instruments'
flags: [python]

parameters:
- id: source
  label: Source
  dtype: raw
  default: source1
- id: node
  label: Node
  dtype: id
  default: source1_node
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

asserts:
- ${ hasattr(source.settings, 'fft_size') }

templates:
  imports: from gnuradio import twrelay
  make: |-
    twrelay.source_dashboard(${source}, self.${node})
    self.connect(self.${id})
    ${gui_hint() % ('self.%s.widget' % id)}

documentation: |-
  Shows what one source of an OFDM link receives: a subcarrier's constellation as received, after
  echo cancellation and after decoding; measured and predicted MSE; SINR per subcarrier and stream;
  lock state, offsets, goodput and packets. It looks at the source four times a second, off the
  sample path, so it has no ports.

  Source: the ID of a Source State. If that has a Link Meter, the measured MSE is the true one.
  Otherwise it is taken from decisions, and reads too low when many of them are wrong.

  Node: the ID of that source's Source Node or OFDM Receiver.

file_format: 1
