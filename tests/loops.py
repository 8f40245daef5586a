"""Helpers for closed-loop tests."""

from gnuradio import gr, twrelay
from gnuradio.twrelay.blocks.runtime.frame_block import FrameBlock


def sample_blocks(owner):
    """Every block with stream ports that a loopback or a hierarchical block holds."""
    found = {}
    members = list(vars(owner).values())
    while members:
        member = members.pop()
        if isinstance(member, list | tuple):
            members.extend(member)
        elif isinstance(member, gr.hier_block2):
            members.extend(vars(member).values())
        elif isinstance(member, gr.basic_block | gr.sync_block | FrameBlock) and not hasattr(
            member, "handle"
        ):
            found[id(member)] = member
    return list(found.values())


def optimum_with_less_snr(link, streams, decibels):
    weaker = twrelay.Link(
        link.h1, link.h2, link.g1, link.g2, link.power, link.noise * 10 ** (decibels / 10)
    )
    return twrelay.design(weaker, streams=streams).total_mse.mean()


def run(loopback):
    loopback.execute()
    return loopback.report()
