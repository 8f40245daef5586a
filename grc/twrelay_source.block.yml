id: twrelay_source
label: Source State
category: '[Two-Way Relay]/Nodes'
flags: [show_id, python]

parameters:
- id: settings
  label: Settings
  dtype: raw
  default: settings
- id: number
  label: Number
  dtype: int
  default: '1'
  options: [1, 2]
- id: mcs
  label: MCS
  dtype: string
  default: auto
  options: [auto, bpsk-1/2, bpsk-2/3, bpsk-3/4, bpsk-5/6, qpsk-1/8, qpsk-1/7, qpsk-1/6, qpsk-1/5,
    qpsk-1/4, qpsk-2/7, qpsk-1/3, qpsk-2/5, qpsk-4/9, qpsk-1/2, qpsk-5/9, qpsk-3/5, qpsk-2/3,
    qpsk-3/4, qpsk-5/6, 16qam-4/9, 16qam-1/2, 16qam-5/9, 16qam-3/5, 16qam-2/3, 16qam-5/7, 16qam-3/4,
    16qam-4/5, 16qam-5/6, 64qam-1/2, 64qam-3/5, 64qam-5/8, 64qam-2/3, 64qam-5/7, 64qam-3/4,
    64qam-4/5, 64qam-5/6, 64qam-7/8, 256qam-2/3, 256qam-5/7, 256qam-3/4, 256qam-7/9, 256qam-4/5,
    256qam-5/6, 256qam-7/8, 256qam-9/10, 256qam-11/12, 256qam-15/16]
  hide: ${ 'none' if hasattr(settings, 'fft_size') else 'all' }
- id: pdus
  label: Carries
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Files or random data, PDUs]
  hide: ${ 'none' if pdus else 'part' }
- id: stream
  label: Byte stream
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if stream else 'part' }
- id: test_pattern
  label: Test pattern
  dtype: raw
  default: None
  hide: ${ 'none' if test_pattern else 'part' }
- id: echo_test
  label: Echo test
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if test_pattern or echo_test else 'all' }
- id: pdu_queue
  label: PDU queue (bytes)
  dtype: int
  default: '0'
  hide: ${ 'part' if pdus else 'all' }
- id: ordered
  label: PDU order
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [As sent, As they arrive]
  hide: ${ 'part' if pdus else 'all' }
- id: send
  label: Send file
  dtype: file_open
  default: ''
  hide: ${ 'all' if (pdus or stream or test_pattern) and not send else 'none' }
- id: receive
  label: Receive file
  dtype: file_save
  default: ''
  hide: ${ 'all' if (pdus or stream or test_pattern) and not receive else 'none' }
- id: receiver
  label: Receiver
  dtype: enum
  default: mmse
  options: [mmse, zf]
  option_labels: [MMSE, Zero-forcing]
  hide: part
- id: estimator
  label: Estimator
  dtype: raw
  default: None
  hide: ${ 'none' if estimator else 'part' }
- id: predictor
  label: Predictor
  dtype: raw
  default: None
  hide: ${ 'none' if predictor else 'part' }
- id: meter
  label: Meter
  dtype: raw
  default: None
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

asserts:
- ${ hasattr(settings, 'antennas') }
- ${ number in (1, 2) }
- ${ mcs == 'auto' or mcs.partition('-')[2] in dict([('bpsk', '1/2 2/3 3/4 5/6'), ('qpsk', '1/8 1/7 1/6 1/5 1/4 2/7 1/3 2/5 4/9 1/2 5/9 3/5 2/3 3/4 5/6'), ('16qam', '4/9 1/2 5/9 3/5 2/3 5/7 3/4 4/5 5/6'), ('64qam', '1/2 3/5 5/8 2/3 5/7 3/4 4/5 5/6 7/8'), ('256qam', '2/3 5/7 3/4 7/9 4/5 5/6 7/8 9/10 11/12 15/16')]).get(mcs.partition('-')[0], '').split() }
- ${ not send or send != receive }
- ${ seed >= 0 }
- ${ not (pdus or stream or test_pattern) or hasattr(settings, 'fft_size') }
- ${ bool(pdus) + bool(stream) + bool(test_pattern) + bool(send or receive) <= 1 }
- ${ 0 <= pdu_queue <= 2**30 }

# A stand-in for the editor, which needs only the port counts and must open no file.
value: |-
  ${ type('StandIn', (str,), dict(settings=settings, antennas=(settings.antennas * 2)[2 if number == 2 else 0], pdus=pdus, stream=stream))(id) }

templates:
  imports: from gnuradio import twrelay
  var_make: |-
    self.${id} = ${id} = twrelay.Source(${settings}, ${number}, ${send}, ${receive},
        seed=${seed}, meter=${meter}, receiver='${receiver}', mcs=${mcs},
        pdus=${pdus}, pdu_queue=${pdu_queue}, ordered=${ordered if pdus else True},
        stream=${stream}, test_pattern=${test_pattern}, echo_test=${echo_test}, estimator=${estimator},
        predictor=${predictor})

documentation: |-
  What one source sends and remembers. Give this block's ID to a Source Node, or to a Source
  Estimator and a Source Endpoint.

  MCS: with OFDM Settings, the modulation and code rate of what this source sends. With auto
  they follow the channel, and so does the number of streams. Protocol 1 has only the rates 1/2,
  2/3, 3/4 and 5/6, up to 64-QAM.

  Carries: with PDUs, the Source Node or Source Endpoint gets the ports pdu_in and pdu_out. They need
  OFDM Settings, and PDUs at the partner too.

  Byte stream: the source carries the bytes of a Payload Sink and a Payload Source. It needs OFDM
  Settings, and a byte stream at the partner too.

  Test pattern: the ID of a Test Pattern, to send known data and measure true errors. With Echo
  test the source decodes its own pattern, and so needs only the relay.

  PDU queue: how much may wait for the link; what does not fit is dropped. With 0 it is what the
  link sends in half a round trip, which suits TCP.

  PDU order: as they arrive, the partner's PDUs do not wait for a lost one, which comes a round trip
  later. That suits live sound and video. It needs protocol 2.

  Send file: empty for random data.

  Receive file: where the partner's file is written; it may be empty. An old file stays until the
  new one is whole, which grows beside it as NAME.part.

  Estimator: None for ours, a function from a Python Module, or "/path/to/file.py:function" in
  quotes. examples/numpy_estimator.py is one to copy.

  Predictor: of G on a moving channel. None for ours, "none" to design on the latest estimate, a
  function from a Python Module, or "/path/to/file.py:function" in quotes.

  Meter: the ID of a Link Meter, or None.

file_format: 1
