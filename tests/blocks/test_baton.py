import threading

from gnuradio import blocks, gr, twrelay


class waits_for_another(twrelay.relay_matrix):
    def __init__(self, meeting):
        super().__init__([[2]])
        self.meeting = meeting

    def work(self, inputs, outputs):
        self.meeting.wait(timeout=60)
        return super().work(inputs, outputs)


def test_a_block_that_waits_inside_a_call_holds_up_no_other():
    meeting, flowgraph = threading.Barrier(3), gr.top_block()
    paths = [(waits_for_another(meeting), blocks.vector_sink_c()) for _ in range(3)]
    for path in paths:
        flowgraph.connect(blocks.vector_source_c([1j]), *path)
    twrelay.run(flowgraph)
    assert [sink.data() for _, sink in paths] == [[2j]] * 3
