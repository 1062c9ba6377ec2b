"""Serves the cooling fin to this machine, on port 4242 or the one given."""

import functools
import math
import sys
from typing import Any

import umbridge
from aiohttp import web

LENGTH = 0.25
POSITIONS = [0.025 * i for i in range(11)]


class Fin(umbridge.Model):
    def get_input_sizes(self, config: dict[str, Any]) -> list[int]:
        return [2]

    def get_output_sizes(self, config: dict[str, Any]) -> list[int]:
        return [len(POSITIONS)]

    def supports_evaluate(self) -> bool:
        return True

    def __call__(self, parameters: list[list[float]], config: dict[str, Any]) -> list[list[float]]:
        k, h = parameters[0]
        m = math.sqrt(400 * h / k)
        scale = config["flux"] / (k * m) / math.sinh(m * LENGTH)
        return [[scale * math.cosh(m * (LENGTH - x)) for x in POSITIONS]]


if __name__ == "__main__":
    # serve_models takes no host, and would listen on every network interface.
    web.run_app = functools.partial(web.run_app, host="127.0.0.1")
    umbridge.serve_models([Fin("fin")], int(sys.argv[1]) if len(sys.argv) > 1 else 4242)
