id: twrelay_csi_source
label: CSI Source
category: '[Two-Way Relay]/Control'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: 'twrelay.Link(numpy.eye(2), numpy.eye(2), noise=[0.01] * 3)'

asserts:
- ${ hasattr(link, 'h1') }

outputs:
- id: csi
  domain: message

templates:
  imports: |-
    import numpy
    from gnuradio import twrelay
  make: twrelay.csi_source(${link})
  callbacks:
  - set_link(${link})

documentation: |-
  Tells a Controller of a known link, at the start and whenever the link changes. The Controller
  then designs on its own, for the design ports of the Data Path blocks.

  Link: twrelay.Link(h1, h2, g1, g2, power, noise), of single matrices or of K subcarriers.

file_format: 1
