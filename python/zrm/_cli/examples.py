"""The example that ends a command's --help, for the commands whose module gives none."""

_EXAMPLES = {
    "codes": "zrm codes --subcarriers 32:64 --max-pmepr 6 --min-rate 0.5",
    "tx": "zrm tx photo.jpg --mcs 2 -o sent.sigmf-meta",
    "rx": "zrm rx heard.sigmf-meta -o copy.jpg",
    "pmepr": "zrm pmepr sent.sigmf-meta --plot peaks.png",
    "compare": "zrm compare --plot compare.png",
    "link": "zrm link --address 1 --peer 2 --simulate air --snr 3 --tcp 5001",
    "grc": "zrm grc examples/packet_modem.grc",
}


def epilog_of(command: str) -> str | None:
    return f"example: {_EXAMPLES[command]}" if command in _EXAMPLES else None
