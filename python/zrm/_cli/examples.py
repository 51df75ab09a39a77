"""The example that ends each command's --help."""

import argparse
import shutil
import textwrap

_EXAMPLES = {
    "codes": "zrm codes --subcarriers 32:64 --max-pmepr 6 --min-rate 0.5",
    "tx": "zrm tx photo.jpg --mcs 2 -o sent.sigmf-meta",
    "channel": "zrm channel sent.sigmf-meta --snr 3 -o heard.sigmf-meta",
    "rx": "zrm rx heard.sigmf-meta -o copy.jpg",
    "pmepr": "zrm pmepr sent.sigmf-meta --plot peaks.png",
    "ber": "zrm ber --code standard --code brisk --ebn0 0:4 --plot ber.png",
    "loss": "zrm loss --mcs 2 --plot loss.png",
    "amplifier": "zrm amplifier sent.sigmf-meta heard.sigmf-meta -o amp.json",
    "link": "zrm link --address 1 --peer 2 --simulate air --snr 3 --tcp 5001",
    "compare": "zrm compare --plot compare.png",
    "grc": "zrm grc examples/packet_modem.grc",
}


def add_example(parser: argparse.ArgumentParser, command: str) -> None:
    """argparse would reflow the example, so this wraps the parser's other texts itself."""
    width = shutil.get_terminal_size().columns - 2
    notes = [textwrap.fill(parser.epilog, width)] if parser.epilog else []
    parser.description = textwrap.fill(parser.description or "", width)
    parser.epilog = "\n\n".join([*notes, f"example:\n  {_EXAMPLES[command]}"])
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
