"""Stands in for gnuradio-companion: starts the real one, prints what it shows as JSON, and ends."""

import json
import os
import sys

import gi

gi.require_version("Gtk", "3.0")
from gi.repository import GLib, Gtk  # noqa: E402
from gnuradio.grc.main import main  # noqa: E402


def report():
    application = Gtk.Application.get_default()
    if not (application and application.init):
        return True
    errors = {}
    for page in application.main_window.get_pages():
        page.flow_graph.update()  # GRC does this only for the page in front
        errors[page.file_path] = [
            (getattr(element.parent_block or element, "name", ""), message)
            for element, message in page.flow_graph.iter_error_messages()
        ]
    blocks = {
        key: {"category": block.category, "documentation": block.documentation.get("")}
        for key, block in application.platform.blocks.items()
        if key.startswith("twrelay_")
    }
    print("\n" + json.dumps({"errors": errors, "blocks": blocks}), flush=True)
    os._exit(0)


sys.argv += json.loads(os.environ["ALSO_OPEN"])
GLib.timeout_add(200, report)
main()
