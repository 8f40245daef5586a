"""The public names. `__init__.py` reads this list, and loads each on first use."""

from .blocks.controller import controller as controller
from .blocks.dashboard.relay_panel import relay_panel as relay_panel
from .blocks.dashboard.source_dashboard import source_dashboard as source_dashboard
from .blocks.echo_canceller import echo_canceller as echo_canceller
from .blocks.flat_phy import flat_receiver as flat_receiver
from .blocks.flat_phy import flat_transmitter as flat_transmitter
from .blocks.mmse_decoder import mmse_decoder as mmse_decoder
from .blocks.ofdm_phy import ofdm_receiver as ofdm_receiver
from .blocks.ofdm_phy import ofdm_transmitter as ofdm_transmitter
from .blocks.relay_matrix import relay_matrix as relay_matrix
from .blocks.relay_scheduler import relay_scheduler as relay_scheduler
from .blocks.runtime.failures import FlowgraphError as FlowgraphError
from .blocks.runtime.failures import run as run
from .blocks.source_endpoint import source_endpoint as source_endpoint
from .blocks.source_estimator import source_estimator as source_estimator
from .blocks.source_precoder import source_precoder as source_precoder
from .emulator.air import Air as Air
from .emulator.air import air_sink as air_sink
from .emulator.air import air_source as air_source
from .emulator.flat_channel import FlatChannel as FlatChannel
from .emulator.flat_channel import flat_channel_sink as flat_channel_sink
from .emulator.flat_channel import flat_channel_source as flat_channel_source
from .emulator.radios import RADIOS as RADIOS
from .emulator.radios import Radio as Radio
from .experiments.loopback.meter import Meter as Meter
from .files.channels import load_channels as load_channels
from .files.designs import load_design as load_design
from .files.designs import save_design as save_design
from .lab.config import load_config as load_config
from .lab.usrp_check import check_usrp as check_usrp
from .nodes.relay_node import relay_node as relay_node
from .nodes.source_node import source_node as source_node
from .precoding.link import Link as Link
from .precoding.methods import design as design
from .precoding.result import Design as Design
from .precoding.user_methods import per_link as per_link
from .protocol.frame.settings import FlatSettings as FlatSettings
from .protocol.phy.ofdm.settings import OfdmSettings as OfdmSettings
from .protocol.source import Source as Source

__version__: str
