"""MIMO two-way relaying with minimum-MSE precoding. What is not exported here is private."""

from importlib import import_module
from typing import Any

from .bindings import uhd_plugin

__version__ = "0.1.0"

uhd_plugin.offer()

# Loaded on first use, so that `twrelay --help` and a NumPy-only design do not wait for GNU Radio.
_HOMES = {
    "Link": "precoding.link",
    "Design": "precoding.result",
    "design": "precoding.methods",
    "per_link": "precoding.user_methods",
    "save_design": "precoding.storage",
    "load_design": "precoding.storage",
    "load_channels": "channels.files",
    "source_precoder": "blocks.source_precoder",
    "relay_matrix": "blocks.relay_matrix",
    "echo_canceller": "blocks.echo_canceller",
    "mmse_decoder": "blocks.mmse_decoder",
    "controller": "blocks.controller",
    "FlatSettings": "protocol.settings",
    "OfdmSettings": "protocol.ofdm.settings",
    "load_config": "nodes.config",
    "Source": "protocol.source",
    "source_node": "nodes.source_node",
    "relay_node": "nodes.relay_node",
    "source_estimator": "blocks.source_estimator",
    "source_endpoint": "blocks.source_endpoint",
    "relay_scheduler": "blocks.relay_scheduler",
    "ofdm_receiver": "blocks.ofdm_phy",
    "ofdm_transmitter": "blocks.ofdm_phy",
    "flat_receiver": "blocks.flat_phy",
    "flat_transmitter": "blocks.flat_phy",
    "FlatChannel": "blocks.flat_channel",
    "flat_channel_source": "blocks.flat_channel",
    "flat_channel_sink": "blocks.flat_channel",
    "Air": "blocks.air",
    "air_source": "blocks.air",
    "air_sink": "blocks.air",
    "Radio": "channels.radios",
    "RADIOS": "channels.radios",
    "Meter": "experiments.loopback.meter",
    "check_usrp": "nodes.usrp_check",
    "source_dashboard": "blocks.dashboard.source_dashboard",
    "relay_panel": "blocks.dashboard.relay_panel",
    "run": "blocks.failures",
    "FlowgraphError": "blocks.failures",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
